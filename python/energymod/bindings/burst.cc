// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/burst.h>

#include <cmath>
#include <tuple>

#include "rows.h"

namespace gr::energymod {
namespace {

template <class T>
py::array copied(const std::vector<T>& values) {
    py::array_t<T> array(static_cast<py::ssize_t>(values.size()));
    std::copy(values.begin(), values.end(), array.mutable_data());
    return std::move(array);
}

std::vector<uint8_t> bits_of(const py::array& bits) {
    const View<const uint8_t> view(bits, 1, "bits");
    return {view.data, view.data + view.rows};
}

Magnitudes magnitudes_of(const py::list& pieces, int64_t start, size_t antennas = 0) {
    Magnitudes magnitudes{pieces_of<float>(pieces, "magnitudes"), start};
    require(!antennas || magnitudes.values.rows() == antennas, "the antennas must stay the same");
    require(std::fabs(static_cast<double>(start)) < 1e15, "a place must be under 1e15");
    return magnitudes;
}

BurstReader begin(const py::list& pieces, int64_t first, double start, const py::array& preamble,
                  size_t head_symbols) {
    std::vector<uint8_t> bits = bits_of(preamble);
    require(!bits.empty() && bits.size() < head_symbols && head_symbols < (1 << 20),
            "the head must be longer than its preamble");
    require(std::fabs(start) < 1e15, "a place must be under 1e15");
    return {magnitudes_of(pieces, first), start, std::move(bits), head_symbols};
}

void train(BurstReader& reader, const py::list& pieces, int64_t first, const py::array& head,
           size_t levels, size_t payload_symbols, bool each_antenna) {
    const std::vector<uint8_t> bits = bits_of(head);
    require(bits.size() == reader.head_symbols && !reader.read && payload_symbols < (1 << 24),
            "a reader must be trained once, on its whole head");
    reader.train(magnitudes_of(pieces, first, reader.antennas), bits, levels, payload_symbols,
                 each_antenna);
}

// The places of the first symbol that is unread and of the frame's end.
std::pair<double, double> places(const BurstReader& reader) {
    return {reader.instant(static_cast<double>(reader.read)),
            reader.instant(static_cast<double>(reader.length))};
}

py::tuple results(const BurstReader& reader) {
    require(reader.read > 0, "the reader must have been trained");
    py::list signal, noise, ratios, agreeing;
    for (size_t a = 0; a < reader.antennas; ++a) {
        const double on = reader.levels[a], off = reader.levels[reader.antennas + a];
        signal.append(on), noise.append(off), ratios.append(off > 0 ? on / off : 0);
        agreeing.append(off > 0 ? reader.payload_signals[a] / off : 0);
    }
    const auto& own = reader.antenna_energies;
    return py::make_tuple(copied(reader.energies), signal, noise, ratios, agreeing,
                          own.empty() ? py::object(py::none()) : copied(own), reader.clock_error());
}

using Fields = std::tuple<double, double, double, double, double, double>;

Offset offset_of(const Fields& fields) {
    return std::apply([](auto... each) { return Offset{each...}; }, fields);
}

Fields fields_of(const Offset& offset) {
    const auto [time, value, rate, variance, covariance, rate_variance] = offset;
    return {time, value, rate, variance, covariance, rate_variance};
}

}  // namespace

PYBIND11_MODULE(burst, module) {
    module.attr("MARGIN_SYMBOLS") = kMarginSymbols;
    py::class_<BurstReader>(module, "Reader", py::module_local())
        .def(py::init(&begin))
        .def("head",
             [](const BurstReader& self, bool equalized) { return copied(self.head(equalized)); })
        .def("train", train)
        .def("advance",
             [](BurstReader& self, const py::list& pieces, int64_t first, double end) {
                 const Magnitudes magnitudes = magnitudes_of(pieces, first, self.antennas);
                 const NoGilIfLong released(self.length - self.read);
                 return self.advance(magnitudes, end);
             })
        .def("places", places)
        .def("weights", [](const BurstReader& self) { return copied(self.weights); })
        .def("results", results);
    module.def("predicted", [](const Fields& state, double time, double drift) {
        return fields_of(offset_of(state).predicted(time, 0, drift));
    });
    module.def("corrected", [](const Fields& state, double measured, double variance) {
        return fields_of(offset_of(state).corrected(measured, variance));
    });
}

}  // namespace gr::energymod
