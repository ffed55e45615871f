// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi algorithm on energies, where echoes mix each symbol with those before it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::energymod {

// A branch is a symbol's level and the levels before it, as the digits of a number to the base
// `levels`, the newest lowest. Its state is the same number without the oldest digit.
class Viterbi {
public:
    // With x = max(energy - offset, tiny), branch b costs
    // weights[b] * x + weights[branches + b] * ln x + weights[2 * branches + b].
    // Whenever 2 * depth symbols are undecided, the older half is decided.
    Viterbi(const double* weights, size_t branches, size_t levels, double offset, size_t depth);

    size_t undecided() const { return undecided_; }
    // How many decisions `push` makes for so many more energies.
    size_t decisions_for(size_t count) const;

    // Energies are finite.
    void push(const float* energies, size_t count, uint8_t* decisions);
    // Decides every undecided symbol, and starts a new stream.
    void flush(uint8_t* decisions);

private:
    void extend(double x, double log_x);
    void decide(size_t count, uint8_t* decisions);

    size_t levels_, states_, depth_;
    double offset_;
    std::vector<double> weights_;
    std::vector<uint32_t> previous_;  // The state that each branch leaves.
    std::vector<double> costs_, branch_costs_;
    std::vector<uint32_t> survivors_;  // The best branch into each state, for each symbol.
    size_t undecided_ = 0;
};

}  // namespace gr::energymod
