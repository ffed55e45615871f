#include <gnuradio/energymod/reducer.h>
#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <cmath>
#include <optional>

#include "rows.h"

namespace gr::energymod {
namespace {

using Samples = View<const std::complex<float>>;
using Baseband = View<std::complex<float>>;

void split(const py::array& samples, const py::array& out) {
    const auto y = rows_of<std::complex<float>>(samples, "samples");
    const Baseband rows(out, 2, "out");
    require(rows.rows == y.count && rows.columns >= y.rows,
            "out must be channels x time, or longer");
    py::gil_scoped_release released;
    split_channels(y, rows.data + rows.columns - y.rows, rows.columns);
}

bool clipped(const py::array& samples, float limit, const py::array& out) {
    const auto y = rows_of<std::complex<float>>(samples, "samples");
    const View<float> shares(out, 1, "out");
    py::gil_scoped_release released;
    return share_clipped(y, limit, shares.data, shares.rows);
}

void filter(const py::array& samples, const py::array& bank, double first, double step,
            double frequency, double phase, double gain, const py::array& out) {
    const auto y = rows_of<std::complex<float>>(samples, "samples");
    const View<const float> taps(bank, 2, "bank");
    const Baseband z(out, 2, "out");
    require(z.rows == y.rows, "out must have a row for each channel");
    require(taps.rows > 0 && taps.columns % (2 * kTapMultiple) == 0 &&
                taps.rows * taps.columns < (1 << 28),
            "bank must hold each of a multiple of 8 taps twice");
    require(first >= 0 && step > 0 && step < 1e5 &&
                first + step * static_cast<double>(z.columns - 1) < static_cast<double>(y.count),
            "every output must begin within the samples");
    require(std::isfinite(frequency + phase + gain), "frequency, phase and gain must be finite");
    const Polyphase polyphase{taps.data, taps.rows, taps.columns / 2, first, step, frequency,
                              phase,     gain};
    py::gil_scoped_release released;
    channel_filter(y, polyphase, z.data, z.columns);
}

template <class State>
constexpr size_t fields = sizeof(State) / sizeof(double);

void cancel(const py::array& baseband, const py::array& notches) {
    const Baseband z(baseband, 2, "baseband");
    const View<double> state(notches, 2, "notches");
    require(state.rows == z.rows && state.columns % fields<Notch> == 0,
            "notches must have a row for each channel, with 5 values a tone");
    py::gil_scoped_release released;
    cancel_tones(z.data, z.rows, z.columns, reinterpret_cast<Notch*>(state.data),
                 state.columns / fields<Notch>);
}

double detect_all(const py::array& baseband, const py::array& loops, const py::array& magnitudes,
                  const std::optional<py::array>& envelope) {
    const Samples z(baseband, 2, "baseband");
    const View<double> state(loops, 2, "loops");
    const View<float> sizes(magnitudes, 2, "magnitudes");
    require(z.rows > 0 && z.columns % 2 == 0, "baseband must have channels of an even length");
    require(state.rows == z.rows && state.columns == fields<CarrierLoop>,
            "loops must be channels x 5");
    require(sizes.rows == z.rows && sizes.columns == z.columns,
            "magnitudes must have the shape of baseband");
    float* values = nullptr;
    if (envelope) {
        const View<float> view(*envelope, 1, "envelope");
        require(2 * view.rows == z.columns, "envelope must be half as long as baseband");
        values = view.data;
    }
    py::gil_scoped_release released;
    return detect(z.data, z.rows, z.columns, reinterpret_cast<CarrierLoop*>(state.data), sizes.data,
                  values);
}

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(reducer, module) {
    module.def("split_channels", gr::energymod::split);
    module.def("share_clipped", gr::energymod::clipped);
    module.def("channel_filter", gr::energymod::filter);
    module.def("cancel_tones", gr::energymod::cancel);
    module.def("detect", gr::energymod::detect_all);
}
