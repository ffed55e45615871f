// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/coding.h>
#include <gnuradio/energymod/ldpc.h>

#include "arrays.h"

namespace gr::energymod {
namespace {

void convolve(const py::array& bits, const py::array& out) {
    const View<const uint8_t> data(bits, 2, "bits");
    const View<uint8_t> coded(out, 2, "out");
    require(coded.rows == data.rows && coded.columns == 2 * (data.columns + kTailBits),
            "out must have two bits for each, and a tail");
    const NoGilIfLong released(data.rows * data.columns);
    for (size_t i = 0; i < data.rows; ++i) encode(data.row(i), data.columns, coded.row(i));
}

void deconvolve(const py::array& llrs, const py::array& out) {
    const View<const float> soft(llrs, 2, "llrs");
    const View<uint8_t> data(out, 2, "out");
    require(soft.rows == data.rows && soft.columns == 2 * (data.columns + kTailBits),
            "llrs must have two values for each bit of out, and a tail");
    const NoGilIfLong released(soft.rows * soft.columns);
    for (size_t i = 0; i < data.rows; ++i) decode(soft.row(i), data.columns, data.row(i));
}

LdpcGraph lift(const py::array& edges, size_t data_columns, size_t lifting, size_t data_bits,
               size_t coded_bits) {
    const View<const int32_t> table(edges, 2, "edges");
    require(table.columns == 3, "an edge must have a row, a column and a shift");
    return LdpcGraph(table.data, table.rows, data_columns, lifting, data_bits, coded_bits);
}

void encode_blocks(const LdpcGraph& graph, const py::array& bits, const py::array& out) {
    const View<const uint8_t> data(bits, 2, "bits");
    const View<uint8_t> coded(out, 2, "out");
    require(coded.rows == data.rows && data.columns == graph.data_bits &&
                coded.columns == graph.coded_bits,
            "bits and out must have the code's sizes");
    const NoGilIfLong released(data.rows * data.columns);
    ldpc_encode(graph, data.data, data.rows, coded.data);
}

size_t decode_blocks(const LdpcGraph& graph, const py::array& llrs, double information,
                     size_t max_iterations, const py::array& out) {
    const View<const float> soft(llrs, 2, "llrs");
    const View<uint8_t> data(out, 2, "out");
    require(soft.rows == data.rows && data.columns == graph.data_bits &&
                soft.columns == graph.coded_bits,
            "llrs and out must have the code's sizes");
    require(information >= 0 && information <= 1, "information must be from 0 to 1");
    const NoGilIfLong released(soft.rows * soft.columns);
    return ldpc_decode(graph, soft.data, soft.rows, information, max_iterations, data.data);
}

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(codes, module) {
    module.def("convolve", gr::energymod::convolve);
    module.def("viterbi", gr::energymod::deconvolve);
    pybind11::class_<gr::energymod::LdpcGraph>(module, "LdpcGraph", pybind11::module_local())
        .def(pybind11::init(&gr::energymod::lift))
        .def("encode", gr::energymod::encode_blocks)
        .def("decode", gr::energymod::decode_blocks);
}
