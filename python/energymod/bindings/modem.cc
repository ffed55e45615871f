#include <gnuradio/energymod/modem.h>
#include <pybind11/complex.h>

#include <algorithm>

#include "arrays.h"

namespace gr::energymod {
namespace {

using Samples = View<const std::complex<float>>;

void measure_carrier(const py::array& samples, const py::array& starts, size_t length, size_t chip,
                     const py::array& out) {
    const Samples y(samples, 2, "samples");
    const View<const int64_t> first(starts, 1, "starts");
    const View<double> energies(out, 2, "out");
    require(energies.rows == first.rows && energies.columns == y.columns,
            "out must be windows x antennas");
    require((chip == 4 || chip == 8) && length > 0 && length % chip == 0,
            "chip must be 4 or 8, and length a positive multiple of it");
    const auto inside = [&](uint64_t start) { return start < y.rows && length <= y.rows - start; };
    require(std::all_of(first.data, first.data + first.rows, inside),
            "every window must lie within the samples");
    py::gil_scoped_release released;
    carrier_energy(y.data, y.columns, first.data, first.rows, length, chip, energies.data);
}

void combine(const py::array& energies, const py::array& weights, const py::array& out) {
    const View<const double> rows(energies, 2, "energies");
    const View<const double> factors(weights, 1, "weights");
    const View<double> sums(out, 1, "out");
    require(factors.rows == rows.columns && sums.rows == rows.rows,
            "weights must have one value an antenna, and out one a window");
    py::gil_scoped_release released;
    combine_energies(rows.data, rows.rows, rows.columns, factors.data, sums.data);
}

size_t count_at_limit(const py::array& samples, float limit) {
    const Samples y(samples, 2, "samples");
    py::gil_scoped_release released;
    return count_clipped(y.data, y.rows * y.columns, limit);
}

void decode(const py::array& soft, const py::array& out) {
    const View<const float> values(soft, 1, "soft");
    const View<uint8_t> bits(out, 1, "out");
    require(values.rows == 2 * bits.rows, "soft must have two values for each bit of out");
    py::gil_scoped_release released;
    viterbi(values.data, bits.rows, bits.data);
}

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(modem, module) {
    module.def("carrier_energy", gr::energymod::measure_carrier);
    module.def("combine", gr::energymod::combine);
    module.def("count_clipped", gr::energymod::count_at_limit);
    module.def("viterbi", gr::energymod::decode);
}
