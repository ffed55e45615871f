// SPDX-License-Identifier: GPL-3.0-or-later
// Array arguments that are checked and never converted: a copy would swallow the output.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>

namespace gr::energymod {

namespace py = pybind11;

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

// Lets other threads run Python during work on so many values, unless waking them takes longer.
class NoGilIfLong {
public:
    explicit NoGilIfLong(size_t values) {
        if (values > 8192) released_.emplace();
    }

private:
    std::optional<py::gil_scoped_release> released_;
};

// A C-contiguous, aligned array of T. T is const for inputs.
template <class T>
struct View {
    T* data;
    size_t rows;
    size_t columns;

    View(const py::array& array, int dimensions, const char* name) {
        using Element = std::remove_const_t<T>;
        if (!py::isinstance<py::array_t<Element>>(array)) {
            throw py::type_error(std::string(name) + " must have type " +
                                 std::string(py::str(py::dtype::of<Element>())));
        }
        if (array.ndim() != dimensions || !(array.flags() & py::array::c_style) ||
            reinterpret_cast<uintptr_t>(array.data()) % alignof(T) != 0) {
            throw std::invalid_argument(std::string(name) + " must be contiguous, aligned and " +
                                        std::to_string(dimensions) + "-dimensional");
        }
        if (!std::is_const_v<T> && !array.writeable()) {
            throw std::invalid_argument(std::string(name) + " must be writable");
        }
        data = static_cast<T*>(const_cast<void*>(array.data()));
        rows = static_cast<size_t>(array.shape(0));
        columns = dimensions == 2 ? static_cast<size_t>(array.shape(1)) : 1;
        require(columns > 0, "an array must have at least one column");
    }

    T* row(size_t index) const { return data + index * columns; }
};

}  // namespace gr::energymod
