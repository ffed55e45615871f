// SPDX-License-Identifier: GPL-3.0-or-later
// Sharing the rows of one kernel call between the processor's cores.
#pragma once

#include <cstddef>
#include <functional>

namespace gr::energymod {

// From now on, `in_pieces` on the calling thread may use so many threads, itself included.
void use_threads(size_t count);

// Call work(first, count) on pieces that together make `rows` rows of `width` values, and wait for
// all. A piece starts at a multiple of `grain` rows. Small work stays in one piece, as does any
// while the helpers serve another caller.
using Piecework = std::function<void(size_t, size_t)>;
void in_pieces(size_t rows, size_t width, size_t grain, const Piecework& work);

}  // namespace gr::energymod
