// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/spline.h>

#include "arrays.h"

namespace gr::energymod {

static Splines make(const py::array& knots, const py::array& coefficients) {
    const View<const double> places(knots, 1, "knots"), table(coefficients, 2, "coefficients");
    require(table.rows > 0 && table.rows + 1 == places.rows && table.columns % 4 == 0,
            "coefficients must have a row for each piece, with four for each spline");
    for (size_t i = 0; i < table.rows; ++i) {
        require(0 < places.data[i] && places.data[i] < places.data[i + 1],
                "knots must be positive and rise");
    }
    return Splines(places.data, table.rows, table.data, table.columns / 4);
}

static void evaluate(const Splines& splines, const py::array& x, const py::array& out) {
    const View<const float> in(x, 1, "x");
    const View<double> values(out, 2, "out");
    require(values.rows == in.rows && values.columns == splines.width(),
            "out must have a value of each spline for each x");
    const NoGilIfLong released(in.rows);
    splines.evaluate(in.data, in.rows, values.data);
}

PYBIND11_MODULE(spline, module) {
    py::class_<Splines>(module, "Splines", py::module_local())
        .def(py::init(&make))
        .def("evaluate", evaluate);
}

}  // namespace gr::energymod
