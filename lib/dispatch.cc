// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/dispatch.h>

#include <stdexcept>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dispatch.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "aes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

int64_t Target() { return HWY_TARGET; }

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(Target);

static std::vector<int64_t> RunnableTargets() {
#if ENERGYMOD_NEON_ASSUMES_AES
    // Without AES, Highway would print a warning and take plain C++ for every kernel.
    hwy::SetSupportedTargetsForTest(HWY_NEON | HWY_EMU128);
    hwy::GetChosenTarget().Update(HWY_NEON | HWY_EMU128);
#endif
    return hwy::SupportedAndGeneratedTargets();
}

// Asked once, because forcing a target changes Highway's answer.
static const std::vector<int64_t> runnable = RunnableTargets();

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (const int64_t target : runnable) names.emplace_back(hwy::TargetName(target));
    return names;
}

void use_instruction_set(const std::string& name) {
    for (const int64_t target : runnable) {
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            hwy::GetChosenTarget().Update(target);
            return;
        }
    }
    throw std::invalid_argument("This machine cannot run the instruction set " + name);
}

std::string instruction_set() { return hwy::TargetName(HWY_DYNAMIC_DISPATCH(Target)()); }

}  // namespace gr::energymod
#endif
