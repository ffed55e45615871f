// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/channel.h>
#include <gnuradio/energymod/correlation.h>
#include <gnuradio/energymod/detection.h>
#include <gnuradio/energymod/dispatch.h>
#include <gnuradio/energymod/doppler.h>
#include <gnuradio/energymod/energy.h>
#include <gnuradio/energymod/matrix.h>
#include <gnuradio/energymod/radio.h>
#include <gnuradio/energymod/random.h>
#include <gnuradio/energymod/threads.h>
#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "arrays.h"

namespace gr::energymod {
namespace {

using Array = const py::array&;
using MaybeArray = const std::optional<py::array>&;
using NoGil = py::gil_scoped_release;

// Rows that repay reading a matrix, and that fill the registers of the kernels that do.
constexpr size_t kProductRows = 48;

template <class T, void (*kernel)(Cursor, T*, size_t)>
void draw(uint64_t seed, uint32_t stream, uint64_t index, Array out) {
    const View<T> values(out, 1, "out");
    NoGil released;
    in_pieces(values.rows, 1, 1, [&](size_t first, size_t count) {
        kernel({seed, stream, index + first}, values.data + first, count);
    });
}

template <void (*kernel)(const Complex*, size_t, size_t, float*)>
void reduce_rows(Array values, Array out) {
    const View<const Complex> in(values, 2, "values");
    const View<float> result(out, 1, "out");
    require(in.rows == result.rows, "out must have one entry a row");
    NoGil released;
    kernel(in.data, in.rows, in.columns, result.data);
}

// Whether each of `firsts` starts a run of `length` rows inside a table of `rows`.
template <class T>
bool inside(const View<const T>& firsts, size_t length, size_t rows) {
    return std::all_of(firsts.data, firsts.data + firsts.rows, [=](T first) {
        return length <= rows && first >= 0 && first < static_cast<T>(rows - length + 1);
    });
}

const float* echoes_of(MaybeArray echo_powers, size_t rows) {
    if (!echo_powers) return nullptr;
    const View<const float> powers(*echo_powers, 1, "echo_powers");
    require(powers.rows == rows, "echo_powers must have one entry a sample");
    return powers.data;
}

void bind_random(py::module_& module) {
    module.def("random_words", draw<uint64_t, random_words>);
    module.def("complex_normals", draw<Complex, complex_normals>);
    module.def("circular_values", [](uint64_t seed, uint32_t stream, uint64_t index, Array radii,
                                     Array out) {
        const View<const float> table(radii, 2, "radii");
        const View<Complex> h(out, 1, "out");
        require(table.rows == kRadiusTerms && table.columns == kOctaves,
                "radii must be 7 terms by 32 octaves");
        NoGil released;
        in_pieces(h.rows, 1, 1, [&](size_t first, size_t count) {
            circular_values({seed, stream, index + first}, table.data, h.data + first, count);
        });
    });
}

void bind_channel(py::module_& module) {
    module.def("fast_fading",
               [](uint64_t seed, uint32_t stream, uint64_t index, Array samples, float mean,
                  float scatter_power, float noise_power, MaybeArray echo_powers, Array out) {
                   const View<const Complex> x(samples, 1, "samples");
                   const View<Complex> y(out, 2, "out");
                   require(x.rows == y.rows, "out must have one row a sample");
                   const float* echoes = echoes_of(echo_powers, x.rows);
                   NoGil released;
                   in_pieces(y.rows, y.columns, 1, [&](size_t first, size_t count) {
                       fast_fading({seed, stream, index + first * y.columns}, x.row(first), count,
                                   y.columns, mean, scatter_power, noise_power,
                                   echoes ? echoes + first : nullptr, y.row(first));
                   });
               });
    module.def(
        "fast_fading_energies", [](uint64_t seed, uint32_t stream, uint64_t index, Array samples,
                                   float mean, float scatter_power, float noise_power,
                                   MaybeArray echo_powers, uint32_t antennas, Array out) {
            const View<const Complex> x(samples, 1, "samples");
            const View<float> energies(out, 1, "out");
            require(x.rows == energies.rows && antennas > 0, "out must have one energy a sample");
            const float* echoes = echoes_of(echo_powers, x.rows);
            NoGil released;
            fast_fading_energies({seed, stream, index}, x.data, x.rows, antennas, mean,
                                 scatter_power, noise_power, echoes, energies.data);
        });
    module.def("block_fading", [](uint64_t seed, uint32_t stream, uint64_t index, Array samples,
                                  Array gains, uint64_t phase, uint64_t coherence,
                                  float noise_power, Array out) {
        const View<const Complex> x(samples, 1, "samples"), h(gains, 2, "gains");
        const View<Complex> y(out, 2, "out");
        require(x.rows == y.rows, "out must have one row a sample");
        require(phase < coherence && coherence >> 62 == 0, "phase must be in the block");
        require(h.columns == y.columns && h.rows >= (phase + y.rows + coherence - 1) / coherence,
                "gains must cover out");
        NoGil released;
        in_pieces(y.rows, y.columns, 1, [&](size_t first, size_t count) {
            block_fading({seed, stream, index + first * y.columns}, x.row(first), count, y.columns,
                         h.row((phase + first) / coherence), (phase + first) % coherence, coherence,
                         noise_power, y.row(first));
        });
    });
    module.def("multipath_fading", [](uint64_t seed, uint32_t stream, uint64_t index, Array samples,
                                      Array gains, Array starts, float noise_power, Array out) {
        const View<const Complex> x(samples, 2, "samples"), h(gains, 2, "gains");
        const View<const int64_t> firsts(starts, 1, "starts");
        const View<Complex> y(out, 2, "out");
        require(x.rows == y.rows && firsts.rows == y.rows, "out must have one row a sample");
        require(h.columns == y.columns && inside(firsts, x.columns, h.rows),
                "gains must cover out");
        NoGil released;
        in_pieces(y.rows, y.columns, 1, [&](size_t first, size_t count) {
            multipath_fading({seed, stream, index + first * y.columns}, x.row(first), count,
                             x.columns, y.columns, h.data, firsts.row(first), noise_power,
                             y.row(first));
        });
    });
    module.def("ofdm_fading", [](uint64_t seed, uint32_t stream, uint64_t index, Array samples,
                                 const std::vector<py::array>& taps, Array by_group, Array by_copy,
                                 uint64_t phase, uint64_t coherence, float noise_power, Array out) {
        const View<const Complex> x(samples, 1, "samples"), groups(by_group, 2, "by_group"),
            copies(by_copy, 2, "by_copy");
        require(groups.columns == taps.size() && copies.rows == taps.size(),
                "the numbers of taps must agree");
        const uint64_t period = groups.rows * coherence;
        require(phase < period && coherence <= (uint64_t{1} << 62) / groups.rows,
                "phase must be in the block");
        const size_t antennas = View<const Complex>(taps[0], 2, "a tap").columns;
        std::vector<const Complex*> h;
        for (Array tap : taps) {
            const View<const Complex> gains(tap, 2, "a tap");
            require(
                gains.columns == antennas && gains.rows >= (phase + x.rows + period - 1) / period,
                "taps must cover out");
            h.push_back(gains.data);
        }
        const bool reduced = out.ndim() == 1;
        float* energies = reduced ? View<float>(out, 1, "out").data : nullptr;
        Complex* y = reduced ? nullptr : View<Complex>(out, 2, "out").data;
        require(static_cast<size_t>(out.shape(0)) == x.rows &&
                    (reduced || static_cast<size_t>(out.shape(1)) == antennas * copies.columns),
                "out must have an energy, or a row of antennas by spread, for each sample");
        const Band band{h.data(),    h.size(),    antennas,      groups.data,
                        groups.rows, copies.data, copies.columns};
        NoGil released;
        ofdm_fading({seed, stream, index}, x.data, x.rows, band, phase, period, noise_power, y,
                    energies);
    });
}

void bind_correlation(py::module_& module) {
    module.def("fast_correlated_fading", [](uint64_t seed, uint32_t stream, uint64_t index,
                                            Array starts, Complex coefficient, Array samples,
                                            float mean, float scatter_power, float noise_power,
                                            MaybeArray echo_powers, Array out) {
        const View<const Complex> from(starts, 1, "starts"), x(samples, 1, "samples");
        const View<Complex> y(out, 2, "out");
        require(x.rows == y.rows && from.rows == y.rows, "out must have one row a sample");
        const float* echoes = echoes_of(echo_powers, x.rows);
        NoGil released;
        in_pieces(y.rows, y.columns, 1, [&](size_t first, size_t count) {
            fast_correlated_fading({seed, stream, index + first * y.columns}, from.row(first),
                                   x.row(first), count, y.columns, coefficient, mean, scatter_power,
                                   noise_power, echoes ? echoes + first : nullptr, y.row(first));
        });
    });
    module.def("mirrored_product", [](Array weights, Array basis, Array out) {
        const View<const Complex> z(weights, 2, "weights");
        const View<const float> panels(basis, 2, "basis");
        const View<Complex> h(out, 2, "out");
        require(z.rows == h.rows && panels.columns == 4 * kPanelAntennas * z.columns &&
                    2 * kPanelAntennas * panels.rows >= h.columns,
                "the shapes do not form a matrix product");
        NoGil released;
        in_pieces(h.rows, h.columns, kProductRows, [&](size_t first, size_t count) {
            mirrored_product(z.row(first), count, z.columns, panels.data, h.columns, h.row(first));
        });
    });
    module.def("correlate_neighbours", [](Array gains, Complex coefficient) {
        const View<Complex> h(gains, 2, "gains");
        NoGil released;
        in_pieces(h.rows, h.columns, 1, [&](size_t first, size_t count) {
            correlate_neighbours(h.row(first), count, h.columns, coefficient);
        });
    });
}

void bind_doppler(py::module_& module) {
    module.def("overlap_segment", [](Array lines, Array amplitudes, Array overlap, Array out) {
        const View<const Complex> in(lines, 2, "lines");
        const View<const float> sizes(amplitudes, 1, "amplitudes");
        require(sizes.rows == in.rows, "amplitudes must have one entry a line");
        const View<Complex> kept(overlap, 2, "overlap"), knots(out, 2, "out");
        require(in.rows == 2 * kEdgeLine + 1 && kept.rows == kHop && knots.rows == kHop,
                "there must be 257 lines, and 1,024 rows of overlap and of out");
        require(in.columns == kept.columns && in.columns == knots.columns,
                "the numbers of antennas must agree");
        NoGil released;
        in_pieces(in.columns, kHop, kAntennasTogether, [&](size_t first, size_t count) {
            overlap_segment(in.data + first, sizes.data, count, in.columns, kept.data + first,
                            knots.data + first);
        });
    });
    module.def("interpolate_rows", [](Array knots, Array places, Array out) {
        const View<const Complex> in(knots, 2, "knots");
        const View<const double> at(places, 1, "places");
        const View<Complex> h(out, 2, "out");
        require(at.rows == h.rows, "out must have one row a place");
        require(in.columns == h.columns && inside(at, 4, in.rows), "knots must cover out");
        NoGil released;
        in_pieces(h.rows, h.columns, 1, [&](size_t first, size_t count) {
            interpolate_rows(in.data, in.columns, at.row(first), count, h.row(first));
        });
    });
}

void bind_radio(py::module_& module) {
    module.def("rotate", [](uint64_t seed, uint32_t stream, uint64_t index, float step,
                            Array starts, Array slopes, size_t skipped, Array values) {
        const View<const float> from(starts, 2, "starts"), by(slopes, 2, "slopes");
        const View<Complex> y(values, 2, "values");
        require(from.rows == by.rows && from.columns == y.columns && by.columns == y.columns &&
                    skipped < kSegment && from.rows * kSegment >= skipped + y.rows,
                "starts and slopes must cover values");
        NoGil released;
        in_pieces(skipped + y.rows, y.columns, kSegment, [&](size_t first, size_t count) {
            const size_t segment = first / kSegment, missing = first ? 0 : skipped;
            rotate({seed, stream, index + first / 2 * y.columns}, step, from.row(segment),
                   by.row(segment), missing, count - missing, y.columns,
                   y.row(first + missing - skipped));
        });
    });
    module.def("quantise", [](Array values, float step, int bits) {
        const View<Complex> y(values, 2, "values");
        require(step > 0 && bits >= 1 && bits <= 23, "step must be positive, and bits 1 to 23");
        NoGil released;
        in_pieces(y.rows, y.columns, 1, [&](size_t first, size_t count) {
            quantise(reinterpret_cast<float*>(y.row(first)), 2 * count * y.columns, step, bits);
        });
    });
}

void bind_detection(py::module_& module) {
    module.def("innovation_costs", [](Array values, float coefficient, Array turns, Array means,
                                      Array amplitudes, Array feedback, Array weights,
                                      Array constants, Array out) {
        const View<const Complex> y(values, 2, "values"), t(turns, 1, "turns"),
            m(means, 1, "means");
        const View<const float> a(amplitudes, 1, "amplitudes"), f(feedback, 2, "feedback"),
            w(weights, 2, "weights"), c(constants, 1, "constants");
        const View<float> costs(out, 2, "out");
        for (const size_t size : {t.rows, m.rows, f.columns, w.columns}) {
            require(size == y.columns, "the numbers of antennas must agree");
        }
        require(c.rows == a.rows && f.rows == a.rows && w.rows == a.rows &&
                    costs.columns == a.rows && costs.rows == y.rows,
                "out must be rows by hypotheses");
        NoGil released;
        const Innovations model{y.columns, a.rows, coefficient, t.data, m.data,
                                a.data,    f.data, w.data,      c.data};
        in_pieces(y.rows, y.columns, kProductRows, [&](size_t first, size_t count) {
            innovation_costs(y.row(first), count, model, costs.row(first));
        });
    });
    module.def("least_costs", [](Array costs, Array labels, Array out) {
        const View<const float> table(costs, 2, "costs");
        const View<const uint8_t> names(labels, 1, "labels");
        const View<uint8_t> result(out, 1, "out");
        require(names.rows == table.columns && result.rows == table.rows,
                "there must be a label for each column, and an entry of out for each row");
        NoGil released;
        least_costs(table.data, table.rows, table.columns, names.data, result.data);
    });
    module.def("inner_products", [](Array values, Array references, Array out) {
        const View<const Complex> others(references, 2, "references");
        const View<Complex> sums(out, 2, "out");
        require(values.ndim() == 3 && values.size() > 0 &&
                    values.strides(0) % py::ssize_t{sizeof(Complex)} == 0,
                "values must be groups by rows by antennas");
        const View<const Complex> first(values[py::int_(0)].cast<py::array>(), 2,
                                        "a group of values");
        require(static_cast<size_t>(values.shape(0)) == others.rows &&
                    first.columns == others.columns && sums.rows == others.rows &&
                    sums.columns == first.rows,
                "references and out must have one row a group");
        const ptrdiff_t stride = values.strides(0) / py::ssize_t{sizeof(Complex)};
        NoGil released;
        inner_products(first.data, stride, sums.rows, sums.columns, first.columns, others.data,
                       sums.data);
    });
}

void bind_receiver(py::module_& module) {
    module.def("row_energies", reduce_rows<row_energies>);
    module.def("row_real_means", reduce_rows<row_real_means>);
    module.def("stream_energies", [](const std::vector<py::array>& streams, Array out) {
        const View<float> result(out, 1, "out");
        require(!streams.empty(), "there must be at least one stream");
        std::vector<const Complex*> pointers;
        for (Array stream : streams) {
            const View<const Complex> in(stream, 1, "a stream");
            require(in.rows >= result.rows, "every stream must cover out");
            pointers.push_back(in.data);
        }
        NoGil released;
        stream_energies(pointers.data(), pointers.size(), result.rows, result.data);
    });
    module.def("slice_energies", [](Array energies, Array thresholds, Array labels, Array out) {
        const View<const float> in(energies, 1, "energies");
        const View<const double> edges(thresholds, 1, "thresholds");
        const View<const uint8_t> table(labels, 1, "labels");
        const View<uint8_t> result(out, 1, "out");
        require(table.rows == edges.rows + 1 && table.rows <= 256,
                "labels must be one more than thresholds, and at most 256");
        require(in.rows == result.rows, "out must have one entry an energy");
        const NoGilIfLong released(in.rows);
        return slice(in.data, in.rows, edges.data, table.data, table.rows, result.data);
    });
    module.def("multiply", [](Array left, Array right, Array out) {
        const View<const float> a(left, 2, "left"), b(right, 2, "right");
        const View<float> c(out, 2, "out");
        require(a.columns == b.rows && c.rows == a.rows && c.columns == b.columns,
                "the shapes do not form a matrix product");
        NoGil released;
        in_pieces(c.rows, c.columns, kProductRows, [&](size_t first, size_t count) {
            multiply(a.row(first), b.data, count, a.columns, b.columns, c.row(first));
        });
    });
}

}  // namespace

PYBIND11_MODULE(link, module) {
    bind_random(module);
    bind_channel(module);
    bind_correlation(module);
    bind_doppler(module);
    bind_radio(module);
    bind_detection(module);
    bind_receiver(module);
    module.def("use_threads", use_threads);
    module.def("uses_wide_aes", uses_wide_aes);
    module.def("allow_wide_aes", allow_wide_aes);
    module.def("instruction_sets", instruction_sets);
    module.def("instruction_set", instruction_set);
    module.def("use_instruction_set", use_instruction_set);
}

}  // namespace gr::energymod
