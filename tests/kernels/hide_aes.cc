// SPDX-License-Identifier: GPL-3.0-or-later
// Preloaded by scripts/test-arm64. Every processor that qemu emulates has the cryptographic
// instructions, so this reports a Raspberry Pi 4's features in place of theirs.
#include <dlfcn.h>
#include <sys/auxv.h>

extern "C" unsigned long getauxval(unsigned long type) noexcept {
    const auto original = reinterpret_cast<decltype(&getauxval)>(dlsym(RTLD_NEXT, "getauxval"));
    const unsigned long absent = HWCAP_AES | HWCAP_PMULL | HWCAP_SHA1 | HWCAP_SHA2;
    return type == AT_HWCAP ? original(type) & ~absent : original(type);
}
