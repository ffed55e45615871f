#include <gnuradio/energymod/coding.h>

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

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(codes, module) {
    module.def("convolve", gr::energymod::convolve);
    module.def("viterbi", gr::energymod::deconvolve);
}
