// SPDX-License-Identifier: GPL-3.0-or-later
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

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(soft, module) {
    module.attr("LARGEST_RATIO") = gr::energymod::kLargestRatio;
    module.def("gamma_ratios", gr::energymod::demap);
}
