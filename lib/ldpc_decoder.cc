// SPDX-License-Identifier: GPL-3.0-or-later
// Layered belief propagation in 16-bit integers, with a vector of checks of
// one row at a time. Inside, a belief is ln P(0)/P(1). tests/plain_ldpc.py is its reference.
#include <gnuradio/energymod/ldpc.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ldpc_decoder.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {
namespace {

constexpr hn::ScalableTag<int16_t> ds;
constexpr hn::ScalableTag<uint16_t> dm;
using Beliefs = hn::Vec<decltype(ds)>;
using Magnitudes = hn::Vec<decltype(dm)>;
constexpr size_t kChecks = hn::MaxLanes(ds);

// The integer that stands for an LLR of 1, and the largest LLR or message. A column has at most 30
// edges, so no sum overflows.
constexpr float kUnit = 32;
constexpr int16_t kCertain = 1023;

// The magnitude of the LLR of a sum of two bits, 2 atanh(tanh(a/2) tanh(b/2)), within 0.2: the
// smaller one, less up to half of it where the larger is within an LLR of 1.75 of it.
HWY_INLINE Magnitudes BoxPlus(Magnitudes a, Magnitudes b) {
    const Magnitudes low = Min(a, b), knee = Set(dm, static_cast<uint16_t>(1.75f * kUnit));
    return AverageRound(low, Min(low, SaturatedSub(Max(a, b), knee)));
}

HWY_INLINE Magnitudes Magnitude(Beliefs beliefs) { return BitCast(dm, Abs(beliefs)); }

// The factor on the LLRs at which they claim to carry `information` bits each. Belief propagation
// needs true LLRs only near its threshold, and there this factor makes them true.
//
// A bit's information is taken to rise from 0 to 1 in proportion to log |LLR|, between LLRs of 0.8
// and 5.2. A float's top 16 bits serve as that logarithm, with 128 steps an octave.
float Calibration(const float* llrs, size_t count, double information, int16_t* logs) {
    constexpr float kRampStart = 0.8f;
    constexpr int16_t kRamp = 345, kInfinite = 0x7f80, kLowest = 0x0800;
    // Unknown bits claim nothing at any scale. The others must not all become certain instead.
    constexpr double kMostOfKnown = 0.95;
    uint32_t known = 0;
    for (size_t i = 0; i < count; ++i) {
        uint32_t bits;
        std::memcpy(&bits, llrs + i, sizeof bits);
        const int16_t log = bits >> 16 & 0x7fff;
        logs[i] = log > kInfinite ? 0 : log;
        known += logs[i] > kLowest;
    }
    const auto wanted =
        static_cast<uint32_t>(kRamp * std::min(information * count, kMostOfKnown * known));
    int16_t start = 0;
    for (int16_t step = 0x4000; step >= 16; step /= 2) {
        const int16_t trial = start + step;
        uint32_t claimed = 0;
        for (size_t i = 0; i < count; ++i) {
            claimed += std::clamp<int16_t>(logs[i] - trial, 0, kRamp);
        }
        if (claimed >= wanted) start = trial;
    }
    const uint32_t bits = uint32_t{1} * std::clamp<int16_t>(start, kLowest, kInfinite - kRamp)
                          << 16;
    float llr_at_start;
    std::memcpy(&llr_at_start, &bits, sizeof bits);
    return kRampStart / llr_at_start;
}

// Adds the LLRs, as integer beliefs, to `beliefs`.
void AddQuantised(const float* llrs, size_t count, float scale, int16_t* beliefs) {
    constexpr hn::Rebind<int16_t, Floats> half;
    const F32 factor = Set(df, -kUnit * scale), top = Set(df, kCertain);
    for (size_t i = 0; i < count; i += kLanes) {
        const F32 llr = Mul(SafeLoad(llrs + i, count - i), factor);
        const F32 held = IfThenElseZero(Eq(llr, llr), Min(Max(llr, Neg(top)), top));
        const auto sum = Add(LoadU(half, beliefs + i), DemoteTo(half, NearestInt(held)));
        StoreU(Min(Max(sum, Set(half, -kCertain)), Set(half, kCertain)), half, beliefs + i);
    }
}

class Decoder {
public:
    explicit Decoder(const LdpcGraph& graph)
        : graph_(graph),
          lifting_(graph.lifting),
          width_(hwy::RoundUpTo(lifting_, kChecks)),
          channel_(graph.codeword_bits() + kLanes),
          columns_(graph.core_columns()) {
        for (const auto& row : graph.rows) edges_ += row.size();
        memory_ = hwy::AllocateAligned<int16_t>((edges_ + graph.rows.size() + 4 * columns_.size()) *
                                                width_);
        if (!memory_) throw std::bad_alloc();
        messages_ = memory_.get();
        parity_ = messages_ + edges_ * width_;
        int16_t* next = parity_ + graph.rows.size() * width_;
        for (Column& column : columns_) column = {next, next + 2 * width_, 0}, next += 4 * width_;
    }

    void Start(const float* llrs, float scale) {
        std::fill(channel_.begin(), channel_.end(), 0);
        for (const auto& run : graph_.sent) {
            AddQuantised(llrs + run.in_coded, run.count, scale, &channel_[run.in_codeword]);
        }
        std::fill(&channel_[graph_.data_bits], &channel_[graph_.data_columns * lifting_], kCertain);
        for (size_t c = 0; c < columns_.size(); ++c) {
            Repeat(c, 2 * width_, columns_[c].beliefs);
            columns_[c].shift = 0;
        }
        // A core row has no parity bit of its own, which is as if it had a certain zero.
        std::fill_n(parity_, LdpcGraph::kCoreRows * width_, kCertain);
        for (size_t row = LdpcGraph::kCoreRows; row < graph_.rows.size(); ++row) {
            Repeat(graph_.data_columns + row, width_, parity_ + row * width_);
        }
        std::fill_n(messages_, edges_ * width_, 0);
    }

    // Returns whether the checks came to hold, and counts the iterations.
    bool Run(size_t max_iterations, size_t& iterations) {
        for (size_t i = 0; i < max_iterations; ++i) {
            int16_t* messages = messages_;
            // The last rows restore the punctured columns, so starting there saves an iteration.
            for (size_t row = graph_.rows.size(); row-- > 0;) {
                UpdateRow<1>(row, messages);
                messages += graph_.rows[row].size() * width_;
            }
            ++iterations;
            if (ChecksHold()) return true;
        }
        return false;
    }

    void Decide(uint8_t* HWY_RESTRICT data) const {
        for (size_t c = 0, done = 0; done < graph_.data_bits; ++c, done += lifting_) {
            const int16_t* beliefs = Turned({static_cast<uint32_t>(c), 0});
            const size_t count = std::min(lifting_, graph_.data_bits - done);
            for (size_t i = 0; i < count; ++i) data[done + i] = beliefs[i] < 0;
        }
    }

private:
    // A column's beliefs are kept as the last row left them, turned by its shift. They repeat, so
    // that any other turn is one unaligned load, and the lanes past the end copy the first checks.
    struct Column {
        int16_t *beliefs, *spare;
        size_t shift;
    };

    void Repeat(size_t column, size_t count, int16_t* out) const {
        for (size_t i = 0; i < count; i += lifting_) {
            std::copy_n(&channel_[column * lifting_], std::min(lifting_, count - i), out + i);
        }
    }

    const int16_t* Turned(const LdpcGraph::Edge& edge) const {
        const Column& column = columns_[edge.column];
        return column.beliefs +
               (edge.shift + (edge.shift < column.shift ? lifting_ : 0) - column.shift);
    }

    // Loops of a known length keep a check in registers. Only four rows of one graph are longer,
    // and the older instruction sets do not repay compiling them.
    template <size_t kDegree>
    HWY_INLINE void UpdateRow(size_t row, int16_t* messages) {
        if constexpr (kDegree > 10 || kFallbackTarget) {
            Update<0>(row, messages);
        } else if (graph_.rows[row].size() == kDegree) {
            Update<kDegree>(row, messages);
        } else {
            UpdateRow<kDegree + 1>(row, messages);
        }
    }

    template <size_t kDegree>
    HWY_NOINLINE void Update(size_t row, int16_t* messages) {
        constexpr size_t kMost = kDegree ? kDegree : LdpcGraph::kMaxRowDegree;
        const size_t degree = kDegree ? kDegree : graph_.rows[row].size();
        const size_t lifting = lifting_, width = width_;
        const int16_t *parity = parity_ + row * width, *from[kMost];
        int16_t* to[kMost];
        for (size_t e = 0; e < degree; ++e) {
            const auto& edge = graph_.rows[row][e];
            Column& column = columns_[edge.column];
            from[e] = Turned(edge), to[e] = column.spare;
            column = {column.spare, column.beliefs, edge.shift};
        }
        for (size_t i = 0; i < width; i += kChecks, messages += degree * kChecks) {
            // What each bit tells the check, and what the bits before it tell together.
            Beliefs told[kMost], signs = Load(ds, parity + i);
            Magnitudes before[kMost], after = Zero(dm);
            before[0] = Magnitude(signs);
#pragma GCC unroll 10
            for (size_t e = 0; e < degree; ++e) {
                told[e] = Sub(LoadU(ds, from[e] + i), Load(ds, messages + e * kChecks));
                signs = Xor(signs, told[e]);
                if (e + 1 < degree) before[e + 1] = BoxPlus(before[e], Magnitude(told[e]));
            }
#pragma GCC unroll 10
            for (size_t back = 0; back < degree; ++back) {
                const size_t e = degree - 1 - back;
                const Magnitudes others = back ? BoxPlus(before[e], after) : before[e];
                after = back ? BoxPlus(after, Magnitude(told[e])) : Magnitude(told[e]);
                const Beliefs flip = BroadcastSignBit(Xor(signs, told[e]));
                const Beliefs message = Sub(Xor(BitCast(ds, others), flip), flip);
                Store(message, ds, messages + e * kChecks);
                Store(Add(told[e], message), ds, to[e] + i);
                StoreU(Add(told[e], message), ds, to[e] + i + lifting);
            }
        }
    }

    // A row's own parity bit has no other check, so it yields to any bits that are surer than it.
    bool ChecksHold() const {
        for (size_t row = 0; row < graph_.rows.size(); ++row) {
            for (size_t i = 0; i < width_; i += kChecks) {
                const Beliefs parity = Load(ds, parity_ + row * width_ + i);
                Beliefs signs = parity, weakest = Set(ds, kCertain);
                for (const auto& edge : graph_.rows[row]) {
                    const Beliefs beliefs = LoadU(ds, Turned(edge) + i);
                    signs = Xor(signs, beliefs), weakest = Min(weakest, Abs(beliefs));
                }
                const Beliefs failed = IfThenZeroElse(Gt(weakest, Abs(parity)), signs);
                if (!AllFalse(ds, Lt(failed, Zero(ds)))) return false;
            }
        }
        return true;
    }

    const LdpcGraph& graph_;
    const size_t lifting_, width_;
    size_t edges_ = 0;
    std::vector<int16_t> channel_;
    std::vector<Column> columns_;
    hwy::AlignedFreeUniquePtr<int16_t[]> memory_;
    int16_t *messages_, *parity_;
};

}  // namespace

size_t LdpcDecode(const LdpcGraph& graph, const float* llrs, size_t frames, double information,
                  size_t max_iterations, uint8_t* data) {
    Decoder decoder(graph);
    std::vector<int16_t> logs(graph.coded_bits);
    size_t iterations = 0;
    for (size_t frame = 0; frame < frames; ++frame) {
        const auto scale_for = [&](double claim) HWY_ATTR {
            return Calibration(llrs, graph.coded_bits, claim, logs.data());
        };
        const float scale = scale_for(information);
        decoder.Start(llrs, scale);
        const bool is_decoded = decoder.Run(max_iterations, iterations);
        decoder.Decide(data);
        // Huge LLRs may have claimed all the information, and had the rest rounded to nothing. Then
        // a higher claim raises the scale by much more than the 2.5 times that Gaussian LLRs need.
        const float bolder = is_decoded ? 0 : scale_for((1 + information) / 2);
        if (bolder > 8 * scale) {
            decoder.Start(llrs, bolder);
            if (decoder.Run(max_iterations, iterations)) decoder.Decide(data);
        }
        llrs += graph.coded_bits, data += graph.data_bits;
    }
    return iterations;
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(LdpcDecode);

size_t ldpc_decode(const LdpcGraph& graph, const float* llrs, size_t frames, double information,
                   size_t max_iterations, uint8_t* data) {
    return HWY_DYNAMIC_DISPATCH(LdpcDecode)(graph, llrs, frames, information, max_iterations, data);
}

}  // namespace gr::energymod
#endif
