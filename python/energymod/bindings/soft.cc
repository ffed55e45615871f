// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/carrier.h>
#include <gnuradio/energymod/demapper.h>

#include <cmath>

#include "arrays.h"

namespace gr::energymod {
namespace {

void demap(const py::array& values, const py::array& means, const py::array& variances,
           const py::array& out) {
    const View<const float> x(values, 1, "values");
    const View<const double> centres(means, 1, "means"), spreads(variances, 1, "variances");
    const View<float> ratios(out, 2, "out");
    const size_t levels = centres.rows, bits = ratios.columns;
    require(bits <= 8 && levels <= 1u << bits && 2 * levels > 1u << bits && ratios.rows == x.rows,
            "out must be symbols x the bits of a level");
    require(spreads.rows == levels, "each level must have a mean and a variance");
    for (size_t k = 0; k < levels; ++k) {
        const double shape = centres.data[k] * centres.data[k] / spreads.data[k];
        require(centres.data[k] > 0 && std::isfinite(centres.data[k]) && shape > 0,
                "means and variances must be positive");
    }
    const NoGilIfLong released(x.rows);
    gamma_ratios(x.data, x.rows, centres.data, spreads.data, levels, bits, ratios.data);
}

void average_blocks(const py::array& blocks, const py::array& out) {
    const View<const std::complex<float>> x(blocks, 2, "blocks");
    const View<std::complex<double>> means(out, 1, "out");
    require(means.rows == x.rows, "out must have a value for each block");
    block_means(x.data, x.rows, x.columns, means.data);
}

void average_neighbours(const py::array& means, size_t reach, const py::array& out) {
    const View<const std::complex<double>> x(means, 2, "means");
    const View<std::complex<double>> y(out, 2, "out");
    require(x.rows == y.rows && x.columns == y.columns, "out must have the shape of means");
    for (size_t a = 0; a < x.rows; ++a) neighbour_means(x.row(a), x.columns, reach, y.row(a));
}

void add_in_phase(const py::array& blocks, const py::array& taps, const py::array& out) {
    const View<const std::complex<float>> x(blocks, 2, "blocks"), factors(taps, 2, "taps");
    const View<float> y(out, 2, "out");
    require(x.rows == factors.rows * factors.columns && y.rows == factors.columns &&
                y.columns == x.columns,
            "each block must have a tap, and out be blocks x time");
    combine_in_phase(x.data, factors.rows, y.rows, y.columns, factors.data, y.data);
}

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(soft, module) {
    module.attr("LARGEST_RATIO") = gr::energymod::kLargestRatio;
    module.def("gamma_ratios", gr::energymod::demap);
    module.def("block_means", gr::energymod::average_blocks);
    module.def("neighbour_means", gr::energymod::average_neighbours);
    module.def("combine_in_phase", gr::energymod::add_in_phase);
}
