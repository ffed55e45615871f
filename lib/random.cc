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
    Generator generator(at, 0);
    for (size_t i = 0; i < count; i += kLanes) {
        U32 first, second;
        generator.Next(first, second);
        StoreInterleaved2(first, second, du, reinterpret_cast<uint32_t*>(out + i));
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

// Gamma(shape >= 1) for `vectors` vectors of values from `at`.
void Gammas(Cursor at, float shape, size_t vectors, F32* gammas, uint32_t attempt = 1) {
    Generator normals(at, attempt), uniforms(at, attempt + 1);
    F32 re[kBatch / kLanes], im[kBatch / kLanes];
    for (size_t v = 0; v < vectors; ++v) {
        U32 first, second;
        normals.Next(first, second);
        const F32 power = NegativeLog(Uniform(first, second));
        Spin(Sqrt(Add(power, power)), first, second, re[v], im[v]);
    }
    const auto or_else = [](F32 tried, F32 next)
                             HWY_ATTR { return IfThenElse(Lt(tried, Zero(df)), next, tried); };
    for (size_t v = 0; v < vectors; ++v) {
        U32 first, second;
        uniforms.Next(first, second);
        // The two parts are independent normals, so each draw gives two tries.
        gammas[v] = or_else(TryGamma(shape - 1 / 3.f, re[v], Uniform(first, Zero(du))),
                            TryGamma(shape - 1 / 3.f, im[v], Uniform(second, Zero(du))));
    }
    for (size_t v = 0; v < vectors; ++v) {
        if (AllFalse(df, Lt(gammas[v], Zero(df)))) continue;
        F32 again;
        Gammas(at + v * kLanes, shape, 1, &again, attempt + 2);
        gammas[v] = or_else(gammas[v], again);
    }
}

void NakagamiGains(Cursor at, float m, Complex* out, size_t count) {
    InBatches(at, out, count, [m](Cursor start, size_t size, Complex* batch) HWY_ATTR {
        const size_t vectors = (size + kLanes - 1) / kLanes;
        F32 gammas[kBatch / kLanes];
        Gammas(start, m < 1 ? m + 1 : m, vectors, gammas);
        Generator generator(start, 0);
        for (size_t v = 0; v < vectors; ++v) {
            U32 first, second;
            generator.Next(first, second);
            F32 power = Mul(gammas[v], Set(df, 1 / m)), re, im;
            if (m < 1) {  // Gamma(m) is Gamma(m + 1) times a uniform value to the power 1/m.
                const F32 exponent = Mul(NegativeLog(Uniform(first, second)), Set(df, -1 / m));
                power = Mul(power, hn::Exp(df, exponent));
            }
            Spin(Sqrt(power), first, second, re, im);
            StoreInterleaved2(re, im, df, reinterpret_cast<float*>(batch + v * kLanes));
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
