// SPDX-License-Identifier: GPL-3.0-or-later
// Include before any Highway header: the instruction sets that every kernel is compiled for.
#pragma once

// AVX3_DL brings wide AES. Those above it add nothing we use, and vectors of unknown size cannot be
// kept in arrays.
#define HWY_DISABLED_TARGETS \
    ((HWY_AVX3_DL - 1) | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
// The portable fallback must have several lanes. CMakeLists.txt has the flag that makes it safe.
#define HWY_BROKEN_EMU128 0
#define HWY_COMPILE_ALL_ATTAINABLE
#define HWY_WANT_AVX3_DL
