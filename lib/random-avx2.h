// SPDX-License-Identifier: GPL-3.0-or-later
// ForCircular for AVX2 with VAES. It is a part of random-inl.h, and gives the same values.
//
// Sixteen registers cannot hold the keys and the polynomials at once, so the stages take turns on
// a run. Highway's AVX2 has no VAES, which is therefore written in assembly.

struct Run {
    static constexpr size_t kSteps = kRunBytes / kStepBytes;
    // A stage interleaves so many steps, since the processor looks too few operations ahead.
    static constexpr size_t kTogether = 4;
    U32 first[kSteps], second[kSteps];
    F32 exponentials[kSteps];
};

// The last five rounds of the blocks of kTogether steps, two blocks a vector.
HWY_INLINE void Encrypt(__m256i (&states)[2 * Run::kTogether], const __m256i (&keys)[5]) {
#pragma GCC unroll 4
    for (size_t key = 0; key < 4; ++key) {
        for (__m256i& state : states) {
            asm volatile("vaesenc %1, %0, %0" : "+x"(state) : "xm"(keys[key]));
        }
    }
    for (__m256i& state : states) {
        asm volatile("vaesenclast %1, %0, %0" : "+x"(state) : "xm"(keys[4]));
    }
}

// Fills steps `begin` to `end` of the run that holds `at`, and perhaps some around them.
HWY_NOINLINE HWY_FLATTEN inline void FillRun(Cursor at, size_t begin, size_t end, Run& run) {
    constexpr size_t kTogether = Run::kTogether;
    const auto* terms = reinterpret_cast<const __m256i*>(LowByteTerms(at));
    const uint64_t block = at.index / 2 - at.index / 2 % kRunBlocks;
    const __m256i base = _mm256_broadcastsi128_si256(TwoRounds(at, block).raw);
    __m256i keys[5];
    for (size_t key = 0; key < 5; ++key) {
        keys[key] = _mm256_broadcastsi128_si256(Key(at.seed, key + 3).raw);
    }
    begin -= begin % kTogether;
    for (size_t step = begin; step < end; step += kTogether) {
        __m256i states[2 * kTogether];
        for (size_t i = 0; i < 2 * kTogether; ++i) {
            states[i] = _mm256_xor_si256(base, terms[2 * step + i]);
        }
        Encrypt(states, keys);
#pragma GCC unroll 4
        for (size_t i = 0; i < kTogether; ++i) {
            U32 first, second;
            Split(U32{states[2 * i]}, U32{states[2 * i + 1]}, first, second);
            run.first[step + i] = first, run.second[step + i] = second;
            run.exponentials[step + i] = Uniform(first, second);
        }
    }
    for (size_t step = begin; step < end; step += kTogether) {
        NegativeLogs<kTogether>(run.exponentials + step);
    }
}

template <class Radius, class Take>
HWY_INLINE void ForCircularInRuns(Cursor at, size_t steps, Radius radius, Take take) {
    Run run;
    for (size_t count; steps > 0; steps -= count, at.index += count * kLanes) {
        const size_t begin = at.index / kLanes % Run::kSteps;
        count = std::min(steps, Run::kSteps - begin);
        FillRun(at, begin, begin + count, run);
        F32 size = radius(run.exponentials[begin]);
        for (size_t step = begin, last = begin + count - 1; step <= last; ++step) {
            F32 re, im, low, high;
            Spin(size, run.first[step], run.second[step], re, im);
            size = radius(run.exponentials[std::min(step + 1, last)]);
            Interleave(re, im, low, high);
            take(low, high);
        }
    }
}
