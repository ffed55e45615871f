// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/ldpc.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace gr::energymod {
namespace {

void require(bool condition) {
    if (!condition) throw std::invalid_argument("These edges and sizes make no LDPC code of NR");
}

// Adds a column, turned by `shift`, to `sum`.
void add_turned(const uint8_t* __restrict column, size_t shift, size_t lifting,
                uint8_t* __restrict sum) {
    const size_t head = lifting - shift;
    for (size_t i = 0; i < head; ++i) sum[i] ^= column[shift + i];
    for (size_t i = 0; i < shift; ++i) sum[head + i] ^= column[i];
}

// Fills the parity columns, which are zero, of a codeword that has its data.
void add_parity(const LdpcGraph& graph, uint8_t* codeword, uint8_t* sum) {
    const size_t lifting = graph.lifting, first_parity = graph.data_columns;
    const auto column = [&](size_t index) { return codeword + index * lifting; };

    // In the sum of the core rows, all parity cancels but the first column, at one shift.
    size_t shift = 0;
    std::fill_n(sum, lifting, 0);
    for (size_t row = 0; row < LdpcGraph::kCoreRows; ++row) {
        for (const auto& edge : graph.rows[row]) {
            if (edge.column < first_parity)
                add_turned(column(edge.column), edge.shift, lifting, sum);
            if (edge.column == first_parity) shift ^= edge.shift;
        }
    }
    add_turned(sum, (lifting - shift % lifting) % lifting, lifting, column(first_parity));

    // Every row but the last of the core then has one unknown column, which is not shifted.
    for (size_t row = 0; row < graph.rows.size(); ++row) {
        if (row == LdpcGraph::kCoreRows - 1) continue;
        const size_t unknown = first_parity + row + (row < LdpcGraph::kCoreRows);
        for (const auto& edge : graph.rows[row]) {
            if (edge.column == unknown) continue;
            add_turned(column(edge.column), edge.shift, lifting, column(unknown));
        }
    }
}

}  // namespace

LdpcGraph::LdpcGraph(const int32_t* edges, size_t edge_count, size_t data_columns, size_t lifting,
                     size_t data_bits, size_t coded_bits)
    : data_columns(data_columns), lifting(lifting), data_bits(data_bits), coded_bits(coded_bits) {
    const size_t punctured = kPuncturedColumns * lifting;
    require(lifting <= 384 && data_columns <= 22 && punctured < data_bits &&
            data_bits <= data_columns * lifting && data_bits < coded_bits && coded_bits < 1 << 20);
    for (const int32_t* edge = edges; edge < edges + 3 * edge_count; edge += 3) {
        const size_t row = edge[0], column = edge[1], shift = edge[2];
        require(row <= rows.size() && shift < lifting);
        if (row == rows.size()) rows.emplace_back();
        const bool is_filler = column < data_columns && column * lifting >= data_bits;
        if (is_filler || column >= core_columns()) continue;
        rows[row].push_back({static_cast<uint32_t>(column), static_cast<uint32_t>(shift)});
    }
    require(rows.size() >= kCoreRows);
    for (const auto& row : rows) require(!row.empty() && row.size() <= kMaxRowDegree);

    // Redundancy version 0 reads the circular buffer from its start, and skips the filler.
    const Run buffer[] = {{punctured, 0, data_bits - punctured},
                          {data_columns * lifting, 0, rows.size() * lifting}};
    for (size_t done = 0; done < coded_bits; done += sent.back().count) {
        const Run& run = buffer[sent.size() % 2];
        sent.push_back({run.in_codeword, done, std::min(run.count, coded_bits - done)});
    }
    rows.resize(std::max(kCoreRows, (sent[1].count + lifting - 1) / lifting));
}

void ldpc_encode(const LdpcGraph& graph, const uint8_t* data, size_t frames, uint8_t* coded) {
    std::vector<uint8_t> codeword(graph.codeword_bits()), sum(graph.lifting);
    for (size_t frame = 0; frame < frames; ++frame) {
        std::fill(std::copy_n(data, graph.data_bits, codeword.begin()), codeword.end(), 0);
        add_parity(graph, codeword.data(), sum.data());
        for (const auto& run : graph.sent) {
            std::memcpy(coded + run.in_coded, &codeword[run.in_codeword], run.count);
        }
        data += graph.data_bits, coded += graph.coded_bits;
    }
}

}  // namespace gr::energymod
