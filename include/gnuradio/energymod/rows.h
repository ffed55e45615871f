// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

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

// Antennas x time, in pieces that follow each other in time. Before and after them are zeros.
template <class T>
struct Pieces {
    std::vector<Rows<T>> pieces;

    size_t rows() const { return pieces.front().rows; }

    // The `count` values from `first` on: in place if one piece holds them, or else in `spare`.
    Rows<T> read(ptrdiff_t first, size_t count, std::vector<T>& spare) const {
        return read(0, rows(), first, count, spare);
    }

    // The same for `rows` rows from `row` on.
    Rows<T> read(size_t row, size_t rows, ptrdiff_t first, size_t count,
                 std::vector<T>& spare) const {
        const auto wanted = static_cast<ptrdiff_t>(count);
        spare.clear();
        for (const Rows<T>& piece : pieces) {
            const auto held = static_cast<ptrdiff_t>(piece.count);
            const ptrdiff_t begin = std::max<ptrdiff_t>(first, 0);
            const ptrdiff_t end = std::min(first + wanted, held);
            if (end - begin == wanted) return {piece[row] + first, rows, count, piece.stride};
            if (begin < end) spare.resize(rows * count);
            for (size_t r = 0; begin < end && r < rows; ++r) {
                std::copy_n(piece[row + r] + begin, end - begin,
                            &spare[r * count] + (begin - first));
            }
            first -= held;
        }
        spare.resize(rows * count);
        return {spare.data(), rows, count, count};
    }
};

}  // namespace gr::energymod
