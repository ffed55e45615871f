// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/tracking.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <optional>

#include "arrays.h"

namespace gr::energymod {

static void track_arrays(const py::array& powers, uint64_t period, uint64_t pilots, double samples,
                         double memory, TrackerState& state, uint64_t phase,
                         const py::array& energies, const py::array& levels,
                         const py::array& estimates, const std::optional<py::array>& likelihoods) {
    const View<const double> table(powers, 1, "powers");
    const View<const float> in(energies, 1, "energies");
    const View<uint8_t> decisions(levels, 1, "levels");
    const View<float> fits(estimates, 2, "estimates");
    require(table.rows >= 2 && table.rows <= 256, "there must be 2 to 256 powers");
    require(2 <= pilots && pilots < period && phase < period && period >> 62 == 0,
            "the pilots and the phase must lie in the frame");
    const auto data_before = [&](uint64_t symbol) {
        return symbol / period * (period - pilots) + std::max(symbol % period, pilots) - pilots;
    };
    const size_t count = data_before(phase + in.rows) - data_before(phase);
    require(decisions.rows == count && fits.rows == 2 && fits.columns >= count,
            "the outputs must have one entry a data symbol");
    TrackerOutput out{decisions.data, fits.data, fits.data + fits.columns, nullptr};
    if (likelihoods) {
        const View<float> soft(*likelihoods, 2, "likelihoods");
        require(soft.rows == count && soft.columns == table.rows,
                "likelihoods must be data symbols by levels");
        out.likelihoods = soft.data;
    }
    py::gil_scoped_release released;
    track({table.data, table.rows, period, pilots, samples, memory}, state, phase, in.data, in.rows,
          out);
}

PYBIND11_MODULE(tracking, module) {
    py::class_<TrackerState>(module, "State", py::module_local()).def(py::init([] {
        return TrackerState{};
    }));
    module.def("track", track_arrays);
}

}  // namespace gr::energymod
