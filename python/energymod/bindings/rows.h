// SPDX-License-Identifier: GPL-3.0-or-later
// A two-dimensional input whose rows are contiguous, though they need not adjoin.
#pragma once

#include <gnuradio/energymod/rows.h>

#include "arrays.h"

namespace gr::energymod {

template <class T>
Rows<T> rows_of(const py::array& array, const char* name) {
    if (!py::isinstance<py::array_t<T>>(array)) {
        throw py::type_error(std::string(name) + " must have type " +
                             std::string(py::str(py::dtype::of<T>())));
    }
    constexpr py::ssize_t size = sizeof(T);
    if (array.ndim() != 2 || array.size() == 0 ||
        (array.shape(1) > 1 && array.strides(1) != size) ||
        (array.shape(0) > 1 && (array.strides(0) < 0 || array.strides(0) % size != 0)) ||
        reinterpret_cast<uintptr_t>(array.data()) % alignof(T) != 0) {
        throw std::invalid_argument(std::string(name) + " must have aligned, contiguous rows");
    }
    return {static_cast<const T*>(array.data()), static_cast<size_t>(array.shape(0)),
            static_cast<size_t>(array.shape(1)), static_cast<size_t>(array.strides(0) / size)};
}

// A list of such inputs, which follow each other in time.
template <class T>
Pieces<T> pieces_of(const py::list& arrays, const char* name) {
    Pieces<T> all;
    for (const py::handle array : arrays) {
        require(py::isinstance<py::array>(array), "every piece must be an array");
        all.pieces.push_back(rows_of<T>(py::reinterpret_borrow<py::array>(array), name));
        require(all.pieces.back().rows == all.rows(), "every piece must have as many rows");
    }
    require(!all.pieces.empty(), "there must be a piece");
    return all;
}

}  // namespace gr::energymod
