// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/sequence.h>

#include "arrays.h"

namespace gr::energymod {

static Viterbi make(const py::array& weights, size_t levels, double offset, size_t depth) {
    const View<const double> table(weights, 2, "weights");
    require(2 <= levels && levels <= 256, "there must be 2 to 256 levels");
    require(1 <= depth && depth <= 4096, "the depth must be from 1 to 4096");
    size_t branches = levels;
    while (branches < table.columns) branches *= levels;
    require(table.rows == 3 && table.columns == branches && branches >> 24 == 0,
            "weights must be 3 by a power of the levels, under 2^24");
    return Viterbi(table.data, branches, levels, offset, depth);
}

static py::array_t<uint8_t> push(Viterbi& viterbi, const py::array& energies) {
    const View<const float> in(energies, 1, "energies");
    py::array_t<uint8_t> decisions(static_cast<py::ssize_t>(viterbi.decisions_for(in.rows)));
    uint8_t* out = decisions.mutable_data();
    {
        py::gil_scoped_release released;
        viterbi.push(in.data, in.rows, out);
    }
    return decisions;
}

static py::array_t<uint8_t> flush(Viterbi& viterbi) {
    py::array_t<uint8_t> decisions(static_cast<py::ssize_t>(viterbi.undecided()));
    viterbi.flush(decisions.mutable_data());
    return decisions;
}

PYBIND11_MODULE(sequence, module) {
    py::class_<Viterbi>(module, "Viterbi", py::module_local())
        .def(py::init(&make))
        .def("push", push)
        .def("flush", flush);
}

}  // namespace gr::energymod
