// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/sequence.h>

#include <algorithm>
#include <cmath>

namespace gr::energymod {

Viterbi::Viterbi(const double* weights, size_t branches, size_t levels, double offset, size_t depth)
    : levels_(levels),
      states_(branches / levels),
      depth_(depth),
      offset_(offset),
      weights_(weights, weights + 3 * branches),
      previous_(branches),
      costs_(states_),
      branch_costs_(branches),
      survivors_(2 * depth * states_) {
    for (size_t branch = 0; branch < branches; ++branch) previous_[branch] = branch / levels;
}

size_t Viterbi::decisions_for(size_t count) const {
    return (std::max((undecided_ + count) / depth_, size_t{1}) - 1) * depth_;
}

void Viterbi::push(const float* energies, size_t count, uint8_t* decisions) {
    for (size_t index = 0; index < count; ++index) {
        const double x = std::max(energies[index] - offset_, 1e-30);
        extend(x, std::log(x));
        if (undecided_ == 2 * depth_) {
            decide(depth_, decisions);
            decisions += depth_;
        }
    }
}

void Viterbi::flush(uint8_t* decisions) {
    decide(undecided_, decisions);
    std::fill(costs_.begin(), costs_.end(), 0.0);
}

void Viterbi::extend(double x, double log_x) {
    const size_t count = previous_.size(), states = states_;
    const double *linear = weights_.data(), *logarithmic = linear + count;
    const double* constant = logarithmic + count;
    double *totals = branch_costs_.data(), *costs = costs_.data();
    for (size_t branch = 0; branch < count; ++branch) {
        totals[branch] = linear[branch] * x + logarithmic[branch] * log_x + constant[branch] +
                         costs[previous_[branch]];
    }
    uint32_t* survivors = survivors_.data() + undecided_++ * states;
    double least = INFINITY;
    for (size_t state = 0; state < states; ++state) {
        double best = totals[state];
        uint32_t survivor = state;
        for (size_t branch = state + states; branch < count; branch += states) {
            survivor = totals[branch] < best ? branch : survivor;
            best = std::min(best, totals[branch]);
        }
        survivors[state] = survivor;
        costs[state] = best;
        least = std::min(least, best);
    }
    // At every symbol, or one huge energy would round away the costs of those after it.
    for (size_t state = 0; state < states; ++state) costs[state] -= least;
}

void Viterbi::decide(size_t count, uint8_t* decisions) {
    size_t state = std::min_element(costs_.begin(), costs_.end()) - costs_.begin();
    for (size_t symbol = undecided_; symbol-- > 0;) {
        const uint32_t branch = survivors_[symbol * states_ + state];
        state = previous_[branch];
        if (symbol < count) decisions[symbol] = branch - state * levels_;
    }
    const auto first = survivors_.begin();
    if (count) std::copy(first + count * states_, first + undecided_ * states_, first);
    undecided_ -= count;
}

}  // namespace gr::energymod
