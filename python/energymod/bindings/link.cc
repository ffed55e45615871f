#include <gnuradio/energymod/channel.h>
#include <gnuradio/energymod/dispatch.h>
#include <gnuradio/energymod/energy.h>
#include <gnuradio/energymod/matrix.h>
#include <gnuradio/energymod/random.h>
#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <vector>

#include "arrays.h"

namespace gr::energymod {
namespace {

using Array = const py::array&;
using NoGil = py::gil_scoped_release;

template <class T, void (*kernel)(Cursor, T*, size_t)>
void draw(uint64_t seed, uint32_t stream, uint64_t index, Array out) {
    const View<T> values(out, 1, "out");
    NoGil released;
    kernel({seed, stream, index}, values.data, values.rows);
}

template <void (*kernel)(const Complex*, size_t, size_t, float*)>
void reduce_rows(Array values, Array out) {
    const View<const Complex> in(values, 2, "values");
    const View<float> result(out, 1, "out");
    require(in.rows == result.rows, "out must have one entry a row");
    NoGil released;
    kernel(in.data, in.rows, in.columns, result.data);
}

void bind_random(py::module_& module) {
    module.def("random_words", draw<uint64_t, random_words>);
    module.def("complex_normals", draw<Complex, complex_normals>);
    module.def("nakagami_gains",
               [](uint64_t seed, uint32_t stream, uint64_t index, float m, Array out) {
                   const View<Complex> h(out, 1, "out");
                   require(m >= 0.5f && m <= 1e6f, "m must be from 0.5 to 1e6");
                   NoGil released;
                   nakagami_gains({seed, stream, index}, m, h.data, h.rows);
               });
}

void bind_channel(py::module_& module) {
    module.def("fast_fading", [](uint64_t seed, uint32_t stream, uint64_t index, Array samples,
                                 float mean, float scatter_power, float noise_power, Array out) {
        const View<const Complex> x(samples, 1, "samples");
        const View<Complex> y(out, 2, "out");
        require(x.rows == y.rows, "out must have one row a sample");
        NoGil released;
        fast_fading({seed, stream, index}, x.data, y.rows, y.columns, mean, scatter_power,
                    noise_power, y.data);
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
        block_fading({seed, stream, index}, x.data, y.rows, y.columns, h.data, phase, coherence,
                     noise_power, y.data);
    });
    module.def("correlate_neighbours", [](Array gains, Complex coefficient) {
        const View<Complex> h(gains, 2, "gains");
        NoGil released;
        correlate_neighbours(h.data, h.rows, h.columns, coefficient);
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
        NoGil released;
        return slice(in.data, in.rows, edges.data, table.data, table.rows, result.data);
    });
    module.def("multiply", [](Array left, Array right, Array out) {
        const View<const float> a(left, 2, "left"), b(right, 2, "right");
        const View<float> c(out, 2, "out");
        require(a.columns == b.rows && c.rows == a.rows && c.columns == b.columns,
                "the shapes do not form a matrix product");
        NoGil released;
        multiply(a.data, b.data, a.rows, a.columns, b.columns, c.data);
    });
}

}  // namespace

PYBIND11_MODULE(link, module) {
    bind_random(module);
    bind_channel(module);
    bind_receiver(module);
    module.def("instruction_sets", instruction_sets);
    module.def("instruction_set", instruction_set);
    module.def("use_instruction_set", use_instruction_set);
}

}  // namespace gr::energymod
