// SPDX-License-Identifier: GPL-3.0-or-later
// Highway 1.0.3, which Debian 12 has, offers NEON only with AES, and a Raspberry Pi 4 has no AES.
// With that release we run NEON regardless, and check for AES where it is used.
#pragma once

#include <hwy/detect_targets.h>

#if HWY_ARCH_ARM_A64 && HWY_HAVE_RUNTIME_DISPATCH && !defined(HWY_NEON_WITHOUT_AES)
#define ENERGYMOD_NEON_ASSUMES_AES 1
#include <sys/auxv.h>

namespace gr::energymod {
inline const bool kHasAes = getauxval(AT_HWCAP) & HWCAP_AES;
}
#else
#define ENERGYMOD_NEON_ASSUMES_AES 0
#endif
