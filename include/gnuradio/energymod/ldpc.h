// SPDX-License-Identifier: GPL-3.0-or-later
// One code block of 5G NR's LDPC code (3GPP TS 38.212, 5.3.2 and 5.4.2.1). A bit takes a byte.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::energymod {

// A base graph, lifted and cut down to the bits that are sent.
//
// Its columns are the data, four core parity columns, and one more for each row after the fourth.
// Check i of a row has bit (i + shift) % lifting of each column that the row has an edge to.
struct LdpcGraph {
    static constexpr size_t kCoreRows = 4, kPuncturedColumns = 2, kMaxRowDegree = 19;
    struct Edge {
        uint32_t column, shift;
    };
    // A run of the codeword that is sent, and its place among the coded bits.
    struct Run {
        size_t in_codeword, in_coded, count;
    };

    // `edges` has a row, a column and a shift for each edge. Throws if they are no such graph.
    LdpcGraph(const int32_t* edges, size_t edge_count, size_t data_columns, size_t lifting,
              size_t data_bits, size_t coded_bits);

    size_t core_columns() const { return data_columns + kCoreRows; }
    size_t codeword_bits() const { return (data_columns + rows.size()) * lifting; }

    size_t data_columns, lifting, data_bits, coded_bits;
    // Without the edge to a row's own parity column, and those to columns that hold only filler.
    std::vector<std::vector<Edge>> rows;
    std::vector<Run> sent;
};

void ldpc_encode(const LdpcGraph& graph, const uint8_t* data, size_t frames, uint8_t* coded);

// Layered belief propagation, which stops when every check holds. An LLR is ln P(1)/P(0), at any
// scale, and NaN is an unknown bit. `information` is what a coded bit carries, in bits, on a
// channel that the code can just be decoded on. Returns the iterations of all frames together.
size_t ldpc_decode(const LdpcGraph& graph, const float* llrs, size_t frames, double information,
                   size_t max_iterations, uint8_t* data);

}  // namespace gr::energymod
