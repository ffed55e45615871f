// SPDX-License-Identifier: GPL-3.0-or-later
// The generator for AVX2 with VAES. It is a part of random-inl.h, and gives the same values.
//
// Sixteen registers cannot hold the keys and the polynomials at once, so the stages take turns on
// a run. Highway's AVX2 has no VAES, which is therefore written in assembly.

struct Run {
    static constexpr size_t kSteps = kRunBytes / kStepBytes;
    // A stage interleaves so many steps, since the processor looks too few operations ahead.
    static constexpr size_t kTogether = kGroupSteps;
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

// Call take(step, low, high) with the words of steps `begin` to `end` of the run that holds `at`,
// and perhaps of some around them.
template <class Take>
HWY_INLINE void EncryptRun(Cursor at, size_t begin, size_t end, Take take) {
    constexpr size_t kTogether = Run::kTogether;
    const auto* terms = reinterpret_cast<const __m256i*>(LowByteTerms(at));
    const uint64_t block = at.index / 2 - at.index / 2 % kRunBlocks;
    const __m256i base = _mm256_broadcastsi128_si256(TwoRounds(at, block).raw);
    __m256i keys[5];
    for (size_t key = 0; key < 5; ++key) {
        keys[key] = _mm256_broadcastsi128_si256(Key(at.seed, key + 3).raw);
    }
    for (size_t step = begin - begin % kTogether; step < end; step += kTogether) {
        __m256i states[2 * kTogether];
        for (size_t i = 0; i < 2 * kTogether; ++i) {
            states[i] = _mm256_xor_si256(base, terms[2 * step + i]);
        }
        Encrypt(states, keys);
#pragma GCC unroll 4
        for (size_t i = 0; i < kTogether; ++i) {
            take(step + i, U32{states[2 * i]}, U32{states[2 * i + 1]});
        }
    }
}

// Call use(cursor, begin, end) with the steps that each run holds.
template <class Use>
HWY_INLINE void ForRuns(Cursor at, size_t steps, Use use) {
    for (size_t count; steps > 0; steps -= count, at.index += count * kLanes) {
        const size_t begin = at.index / kLanes % Run::kSteps;
        count = std::min(steps, Run::kSteps - begin);
        use(at, begin, begin + count);
    }
}

// As FillUniforms. Its groups of steps are those of a stage.
template <bool kInOrder>
HWY_INLINE void FillUniformsInRuns(Cursor start, size_t steps, float* out) {
    ForRuns(start, steps, [&](Cursor at, size_t begin, size_t end) HWY_ATTR {
        EncryptRun(at, begin, end, [&](size_t, U32 low, U32 high) HWY_ATTR {
            U32 first, second;
            Split(low, high, first, second);
            Store(kInOrder ? InOrder(Uniform(first, second)) : Uniform(first, second), df, out);
            out += kLanes;
        });
    });
}

HWY_NOINLINE HWY_FLATTEN inline void FillRun(Cursor at, size_t begin, size_t end, Run& run) {
    EncryptRun(at, begin, end, [&](size_t step, U32 low, U32 high) HWY_ATTR {
        U32 first, second;
        Split(low, high, first, second);
        run.first[step] = first, run.second[step] = second;
        run.exponentials[step] = Uniform(first, second);
    });
    for (size_t step = begin - begin % Run::kTogether; step < end; step += Run::kTogether) {
        NegativeLogs<Run::kTogether>(run.exponentials + step);
    }
}

template <class Radius, class Take>
HWY_INLINE void ForCircularInRuns(Cursor start, size_t steps, Radius radius, Take take) {
    Run run;
    ForRuns(start, steps, [&](Cursor at, size_t begin, size_t end) HWY_ATTR {
        FillRun(at, begin, end, run);
        F32 size = radius(run.exponentials[begin]);
        for (size_t step = begin; step < end; ++step) {
            F32 re, im, low, high;
            Spin(size, run.first[step], run.second[step], re, im);
            size = radius(run.exponentials[std::min(step + 1, end - 1)]);
            Interleave(re, im, low, high);
            take(low, high);
        }
    });
}
