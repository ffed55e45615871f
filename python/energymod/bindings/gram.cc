// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/gram.h>

#include <algorithm>

#include "arrays.h"

namespace gr::energymod {

static void entries(const py::array& left, const py::array& right, size_t length,
                    const py::array& pairs, const py::array& out) {
    using Complex = std::complex<float>;
    const View<const Complex> a(left, 2, "left"), b(right, 2, "right");
    const View<const uint32_t> rows(pairs, 2, "pairs");
    const View<Complex> sums(out, 2, "out");
    require(a.rows == b.rows && a.columns == b.columns, "left and right must have one shape");
    require(length > 0 && a.rows % length == 0 && a.rows / length == sums.rows,
            "out must have a row for each whole word");
    require(rows.columns == 2 && rows.rows == sums.columns, "out must have a column for each pair");
    require(*std::max_element(rows.data, rows.row(rows.rows)) < length,
            "pairs must lie within a word");
    const NoGilIfLong released(sums.rows * sums.columns * a.columns);
    gram_entries(a.data, b.data, sums.rows, length, a.columns, rows.data, rows.rows, sums.data);
}

PYBIND11_MODULE(gram, module) { module.def("entries", entries); }

}  // namespace gr::energymod
