#include <gnuradio/energymod/random.h>

#include <cmath>

#include "targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "random.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>

#include "random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::energymod::HWY_NAMESPACE {

void WordBatch(Cursor at, size_t count, Complex* out) {
    Words words;
    Philox(at, 0, count, words);
    for (size_t i = 0; i < count; i += kLanes) {
        StoreInterleaved2(Load(du, words.first + i), Load(du, words.second + i), du,
                          reinterpret_cast<uint32_t*>(out + i));
    }
}

void RandomWords(Cursor at, uint64_t* out, size_t count) {
    InBatches(at, reinterpret_cast<Complex*>(out), count, WordBatch);
}

// One try of Marsaglia and Tsang's method for Gamma(d + 1/3); negative where it is rejected.
HWY_INLINE F32 TryGamma(float d, F32 normal, F32 uniform) {
    const F32 t = Mul(normal, Set(df, 1 / std::sqrt(9 * d)));
    const F32 root = Max(Add(t, Set(df, 1.0f)), Set(df, 1e-10f));
    const F32 cube = Mul(Mul(root, root), root);
    // -ln of the chance to accept. Its terms cancel to order t^4, so small t takes the series.
    const F32 t2 = Mul(t, t);
    constexpr float kSeries[] = {3 / 4.f, -3 / 5.f, 3 / 6.f, -3 / 7.f, 3 / 8.f, -3 / 9.f};
    const F32 series = Mul(Mul(t2, t2), Polynomial(t, kSeries));
    const F32 direct =
        NegMulAdd(Set(df, 4.5f), t2, Add(Sub(cube, Set(df, 1.0f)), NegativeLog(cube)));
    const F32 cost = Mul(Set(df, d), IfThenElse(Lt(t2, Set(df, 0.01f)), series, direct));
    const auto accept = And(Gt(t, Set(df, -1.0f)), Ge(NegativeLog(uniform), cost));
    return IfThenElse(accept, Mul(Set(df, d), cube), Set(df, -1.0f));
}

// Gamma(shape >= 1) for the kChains vectors of values from `at`.
HWY_INLINE void Gammas(Cursor at, float shape, F32 (&gammas)[kChains]) {
    for (F32& gamma : gammas) gamma = Set(df, -1.0f);
    for (uint32_t attempt = 1, done = 0; !done; attempt += 2) {
        Words normals, uniforms;
        Philox(at, attempt, kChains * kLanes, normals);
        Philox(at, attempt + 1, kChains * kLanes, uniforms);
        done = 1;
        for (size_t j = 0; j < kChains; ++j) {
            const size_t i = j * kLanes;
            const U32 first = Load(du, normals.first + i), second = Load(du, normals.second + i);
            const F32 power = NegativeLog(Uniform(first, second));
            F32 re, im;
            Spin(Sqrt(Add(power, power)), first, second, re, im);
            // The two parts are independent normals, so each draw gives two tries.
            const auto attempt_with = [&](F32 normal, const uint32_t* word) HWY_ATTR {
                const F32 next =
                    TryGamma(shape - 1 / 3.f, normal, Uniform(Load(du, word), Zero(du)));
                gammas[j] = IfThenElse(Lt(gammas[j], Zero(df)), next, gammas[j]);
            };
            attempt_with(re, uniforms.first + i);
            attempt_with(im, uniforms.second + i);
            done &= AllFalse(df, Lt(gammas[j], Zero(df)));
        }
    }
}

void NakagamiGains(Cursor at, float m, Complex* out, size_t count) {
    InBatches(at, out, count, [m](Cursor start, size_t size, Complex* batch) HWY_ATTR {
        Words words;
        Philox(start, 0, size, words);
        F32 gammas[kChains];
        for (size_t i = 0; i < size; i += kLanes) {
            const size_t chain = i / kLanes % kChains;
            if (chain == 0) Gammas(start + i, m < 1 ? m + 1 : m, gammas);
            const U32 first = Load(du, words.first + i), second = Load(du, words.second + i);
            F32 power = Mul(gammas[chain], Set(df, 1 / m)), re, im;
            if (m < 1) {  // Gamma(m) is Gamma(m + 1) times a uniform value to the power 1/m.
                const F32 exponent = Mul(NegativeLog(Uniform(first, second)), Set(df, -1 / m));
                power = Mul(power, hn::Exp(df, exponent));
            }
            Spin(Sqrt(power), first, second, re, im);
            StoreInterleaved2(re, im, df, reinterpret_cast<float*>(batch + i));
        }
    });
}

}  // namespace gr::energymod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::energymod {

HWY_EXPORT(RandomWords);
HWY_EXPORT(ComplexNormals);
HWY_EXPORT(NakagamiGains);

void random_words(Cursor at, uint64_t* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(RandomWords)(at, out, count);
}

void complex_normals(Cursor at, Complex* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(ComplexNormals)(at, out, count);
}

void nakagami_gains(Cursor at, float m, Complex* out, size_t count) {
    HWY_DYNAMIC_DISPATCH(NakagamiGains)(at, m, out, count);
}

}  // namespace gr::energymod
#endif
