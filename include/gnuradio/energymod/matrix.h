// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::energymod {

// out = a b, row-major. Unlike with BLAS, a row's result does not depend on the other rows,
// which keeps a flowgraph's output the same at any chunk size.
void multiply(const float* a, const float* b, size_t rows, size_t inner, size_t columns,
              float* out);

}  // namespace gr::energymod
