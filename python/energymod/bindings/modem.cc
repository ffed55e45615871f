// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/envelope.h>
#include <gnuradio/energymod/levels.h>
#include <gnuradio/energymod/modem.h>
#include <gnuradio/energymod/symbols.h>
#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <cmath>
#include <optional>

#include "rows.h"

namespace gr::energymod {
namespace {

using Values = View<const float>;

void interpolate(const py::array& values, double first, double step, const py::array& out) {
    const auto x = rows_of<float>(values, "values");
    const View<float> y(out, 2, "out");
    require(x.rows == y.rows, "out must have a row for each row of values");
    const auto steps = static_cast<double>(y.columns - 1), count = static_cast<double>(x.count);
    require(step >= 0.5 && first >= 1 && first + step * steps < count - 2.1,
            "every place must have one value before it and two after");
    py::gil_scoped_release released;
    resample(x, first, step, y.data, y.columns);
}

void combine_all(const py::list& magnitudes, const py::array& weights,
                 const std::optional<py::array>& levels, const py::array& out) {
    const auto rows = pieces_of<float>(magnitudes, "magnitudes");
    const View<const double> factors(weights, 1, "weights");
    const View<float> sums(out, 1, "out");
    require(factors.rows == rows.rows(), "weights must have one value an antenna");
    const double* energies = nullptr;
    if (levels) {
        const View<const double> view(*levels, 2, "levels");
        require(view.rows == 2 && view.columns == rows.rows(), "levels must be 2 x antennas");
        energies = view.data;
    }
    py::gil_scoped_release released;
    combine(rows, 0, sums.rows, factors.data, energies, sums.data);
}

void find_preamble(const py::array& amplitudes, const py::array& out) {
    const Values x(amplitudes, 1, "amplitudes");
    const View<float> y(out, 1, "out");
    require(x.rows == y.rows + kPreambleSpan, "amplitudes must be 508 longer than out");
    py::gil_scoped_release released;
    preamble_correlation(x.data, y.rows, y.data);
}

std::complex<double> measure_contrast(const py::array& amplitudes) {
    const Values x(amplitudes, 1, "amplitudes");
    return contrast(x.data, x.rows);
}

void slide(const py::array& values, const py::array& pattern, const py::array& out) {
    const Values x(values, 1, "values"), y(pattern, 1, "pattern");
    const View<float> sums(out, 1, "out");
    require(x.rows + 1 == y.rows + sums.rows, "out must have a value for each whole overlap");
    const NoGilIfLong released(y.rows * sums.rows / 16);
    correlate(x.data, y.data, y.rows, sums.data, sums.rows);
}

py::tuple multiply(const py::array& first, const py::array& second) {
    const Values x(first, 1, "first"), y(second, 1, "second");
    require(x.rows == y.rows, "first and second must be equally long");
    const auto sums = products(x.data, y.data, x.rows);
    return py::make_tuple(sums[0], sums[1], sums[2], sums[3]);
}

py::tuple strength(const py::array& envelope) {
    const Values x(envelope, 1, "envelope");
    const auto sums = envelope_strength(x.data, x.rows);
    return py::make_tuple(sums[0], sums[1], sums[2]);
}

// `Learn` writes `Count` values for each antenna.
template <auto Learn, size_t Count>
void learn(const py::array& magnitudes, const py::array& bits, const py::array& out) {
    auto rows = rows_of<float>(magnitudes, "magnitudes");
    const View<const uint8_t> known(bits, 1, "bits");
    const View<double> values(out, Count, "out");
    require(known.rows <= rows.count && values.rows * values.columns == Count * rows.rows,
            "magnitudes must cover the bits, and out the antennas");
    rows.count = known.rows;
    Learn(rows, known.data, values.data);
}

// The mean and the variance of the first values: of those that are off, and then of those on.
py::tuple on_off(const py::array& values, const py::array& bits) {
    const View<const float> x(values, 1, "values");
    const View<const uint8_t> known(bits, 1, "bits");
    require(known.rows <= x.rows, "each bit must have a value");
    const auto [off, on] = OnOff(known.data, known.rows, false).of(x.data);
    return py::make_tuple(off.mean(), off.variance(), on.mean(), on.variance());
}

// out[i] is the sum, over the rows of `places`, of the soft bit there times its sign.
void descramble(const py::array& soft_bits, const py::array& signs, const py::array& places,
                const py::array& out) {
    const View<const float> soft(soft_bits, 1, "soft_bits"), factors(signs, 1, "signs");
    const View<const uint32_t> order(places, 2, "places");
    const View<float> sums(out, 1, "out");
    require(sums.rows == order.columns, "out must have a value for each column of places");
    const size_t held = std::min(soft.rows, factors.rows);
    std::fill_n(sums.data, sums.rows, 0.0f);
    for (size_t copy = 0; copy < order.rows; ++copy) {
        const uint32_t* const from = order.row(copy);
        for (size_t i = 0; i < sums.rows; ++i) {
            require(from[i] < held, "each place must have a soft bit and a sign");
            sums.data[i] += soft.data[from[i]] * factors.data[from[i]];
        }
    }
}

bool demap_header(const py::array& amplitudes, const py::array& bits, const py::array& out) {
    const Values x(amplitudes, 1, "amplitudes");
    const View<const uint8_t> known(bits, 1, "bits");
    const View<float> soft(out, 1, "out");
    require(known.rows + soft.rows <= x.rows, "amplitudes must cover the bits and the header");
    return header_soft_bits(x.data, known.data, known.rows, soft.rows, soft.data);
}

// `moments` gets the levels' means and then their variances.
bool learn_levels(const py::array& energies, const py::array& bits, const py::array& powers,
                  const py::array& out, const py::array& moments, const py::array& trust) {
    const Values x(energies, 1, "energies");
    const View<const uint8_t> known(bits, 1, "bits");
    const View<const double> levels(powers, 1, "powers");
    const View<float> payload(out, 1, "out"), weights(trust, 1, "trust");
    const View<double> laws(moments, 2, "moments");
    require(levels.rows >= 2 && laws.rows == 2 && laws.columns == levels.rows,
            "moments must be 2 x levels");
    require(known.rows + payload.rows <= x.rows, "energies must cover the bits and the payload");
    require(weights.rows * kTrustSymbols >= payload.rows, "trust must cover the payload");
    const NoGilIfLong released(payload.rows);
    return fit_levels(x.data, known.data, known.rows, payload.rows, levels.data, levels.rows,
                      {payload.data, laws.row(0), laws.row(1), weights.data});
}

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(modem, module) {
    module.def("resample", gr::energymod::interpolate);
    module.def("combine", gr::energymod::combine_all);
    module.def("preamble_correlation", gr::energymod::find_preamble);
    module.def("contrast", gr::energymod::measure_contrast);
    module.def("correlate", gr::energymod::slide);
    module.def("products", gr::energymod::multiply);
    module.def("envelope_strength", gr::energymod::strength);
    module.def("measure_levels", gr::energymod::learn<gr::energymod::measure_levels, 2>);
    module.def("antenna_weights", gr::energymod::learn<gr::energymod::antenna_weights, 1>);
    module.def("on_off_moments", gr::energymod::on_off);
    module.def("descramble", gr::energymod::descramble);
    module.def("header_soft_bits", gr::energymod::demap_header);
    module.def("fit_levels", gr::energymod::learn_levels);
    module.attr("TRUST_SYMBOLS") = gr::energymod::kTrustSymbols;
    module.attr("IDLE_VARIANCE") = gr::energymod::kIdleVariance;
}
