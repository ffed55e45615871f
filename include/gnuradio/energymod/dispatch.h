// SPDX-License-Identifier: GPL-3.0-or-later
// Which instruction set the kernels run on.
#pragma once

#include <string>
#include <vector>

namespace gr::energymod {

// Those this machine can run, best first. The last is plain C++.
std::vector<std::string> instruction_sets();

// Force one of them on every kernel. Throws std::invalid_argument for any other name.
void use_instruction_set(const std::string& name);

// The one that dispatch now selects.
std::string instruction_set();

}  // namespace gr::energymod
