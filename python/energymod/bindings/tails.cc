// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/inversion.h>
#include <gnuradio/energymod/lattice.h>

#include "arrays.h"

namespace gr::energymod {

using Doubles = View<const double>;

// `modes` has a variable's scales, shapes, linear and quadratic terms in each row, and `points` its
// limit, its x and its side. `rule` has the contour's four rows.
static void invert_all(const py::array& modes, const py::array& points, const py::array& rule,
                       const py::array& out) {
    const Doubles forms(modes, 2, "modes"), asked(points, 2, "points"), nodes(rule, 2, "rule");
    require(forms.columns % 4 == 0 && asked.rows == forms.rows && asked.columns == 3,
            "each variable must have four values a mode, and a limit, an x and a side");
    require(nodes.rows == 4 && nodes.columns % 8 == 0, "rule must be 4 x a multiple of 8");
    const Contour contour{nodes.row(0), nodes.row(1), nodes.row(2), nodes.row(3), nodes.columns};
    const View<double> logs(out, 1, "out");
    require(logs.rows == forms.rows, "out must have a value for each variable");
    py::gil_scoped_release released;
    for (size_t i = 0, n = forms.columns / 4; i < forms.rows; ++i) {
        const double *row = forms.row(i), *point = asked.row(i);
        const QuadraticForm form{row, row + n, row + 2 * n, row + 3 * n, n, point[0]};
        logs.data[i] = invert(form, contour, point[1], (point[2] > 0) - (point[2] < 0));
    }
}

static py::tuple lattice(const py::array& values, const py::array& log_probabilities,
                         const py::array& log_weights, size_t repeats, size_t copies, double k) {
    const Doubles x(values, 1, "values"), logs(log_probabilities, 2, "log_probabilities"),
        weights(log_weights, 2, "log_weights");
    const size_t components = weights.rows * weights.columns;
    require(logs.columns == x.rows && components && logs.rows && logs.rows % components == 0,
            "each component must have the same parts, with a probability for each value");
    require(repeats && copies, "repeats and copies must be positive");
    double tails[2];
    {
        py::gil_scoped_release released;
        lattice_tails({x.data, logs.data, weights.data, weights.rows, weights.columns,
                       logs.rows / components, x.rows, repeats, copies},
                      k, tails);
    }
    return py::make_tuple(tails[0], tails[1]);
}

PYBIND11_MODULE(tails, module) {
    module.def("invert", invert_all);
    module.def("lattice", lattice);
}

}  // namespace gr::energymod
