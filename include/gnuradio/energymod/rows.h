#pragma once

#include <cstddef>

namespace gr::energymod {

// Antennas x time, where a row may be a slice of a longer one.
template <class T>
struct Rows {
    const T* data;
    size_t rows;
    size_t count;
    size_t stride;

    const T* operator[](size_t row) const { return data + row * stride; }
};

}  // namespace gr::energymod
