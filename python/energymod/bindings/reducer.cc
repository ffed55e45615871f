#include <gnuradio/energymod/lines.h>
#include <gnuradio/energymod/reducer.h>
#include <pybind11/stl.h>

#include <cmath>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <tuple>

#include "rows.h"

namespace gr::energymod {
namespace {

using Baseband = View<std::complex<float>>;
// The bank, then first, step, frequency, phase and gain.
using Tuning = std::tuple<py::array, double, double, double, double, double>;

Polyphase polyphase(const Tuning& tuning) {
    const auto& [bank, first, step, frequency, phase, gain] = tuning;
    const View<const float> taps(bank, 2, "bank");
    require(taps.rows > 0 && taps.rows * taps.columns < (1 << 28), "bank must hold some taps");
    require(first >= 0 && first < 1e15 && step >= 0.5 && step < 1e5,
            "first must not be negative, and step must be from 0.5 to 1e5");
    require(std::isfinite(frequency + phase + gain), "frequency, phase and gain must be finite");
    return {taps.data, taps.rows, taps.columns, first, step, frequency, phase, gain};
}

void split(const py::array& samples, const py::array& out) {
    const auto y = rows_of<std::complex<float>>(samples, "samples");
    const Baseband rows(out, 2, "out");
    require(rows.rows == y.count && rows.columns == y.rows, "out must be channels x time");
    py::gil_scoped_release released;
    split_channels(y, rows.data, rows.columns);
}

void filter(const py::list& samples, const Tuning& tuning, const py::array& out) {
    const auto y = pieces_of<std::complex<float>>(samples, "samples");
    const Polyphase settings = polyphase(tuning);
    const Baseband z(out, 2, "out");
    require(z.rows == y.rows(), "out must have a row for each channel");
    py::gil_scoped_release released;
    channel_filter(y, settings, z.columns, {},
                   [&z](size_t c, size_t first, const std::complex<float>* values, size_t count) {
                       std::copy_n(values, count, z.data + c * z.columns + first);
                   });
}

template <class State>
constexpr size_t fields = sizeof(State) / sizeof(double);

ReducerState with_notches(const std::optional<py::array>& notches, size_t channels) {
    if (!notches) return {};
    const View<double> state(*notches, 2, "notches");
    require(state.rows == channels && state.columns % fields<Notch> == 0,
            "notches must have a row for each channel, with 5 values a tone");
    return {nullptr, reinterpret_cast<Notch*>(state.data), state.columns / fields<Notch>};
}

void cancel(const py::array& baseband, const py::array& notches) {
    const Baseband z(baseband, 2, "baseband");
    const ReducerState state = with_notches(notches, z.rows);
    py::gil_scoped_release released;
    cancel_tones(z.data, z.rows, z.columns, state.notches, state.tones);
}

// One call of `reduce`, for whichever thread comes to it first.
struct Reduction {
    py::tuple arguments;  // They must outlive the call.
    std::function<bool()> call;
    std::mutex running;
    std::optional<bool> clipped;  // Once it has run, whether any sample has.
};

std::unique_ptr<Reduction> prepare(const py::list& samples, const Tuning& tuning,
                                   const std::optional<py::array>& notches, const py::array& loops,
                                   float limit, const py::array& magnitudes,
                                   const py::array& envelope, const py::array& clipped,
                                   const py::array& carrier_shares) {
    const auto y = pieces_of<std::complex<float>>(samples, "samples");
    const Polyphase settings = polyphase(tuning);
    const View<double> carriers(loops, 2, "loops");
    const View<float> sizes(magnitudes, 2, "magnitudes"), values(envelope, 1, "envelope");
    const View<float> shares(clipped, 1, "clipped"), in_carrier(carrier_shares, 1, "shares");
    require(in_carrier.rows == (sizes.columns + kSharePart - 1) / kSharePart,
            "shares must have a value for each part of the magnitudes");
    require(sizes.rows == y.rows() && sizes.columns % 2 == 0,
            "magnitudes must have a row of even length for each channel");
    require(carriers.rows == y.rows() && carriers.columns == fields<CarrierLoop>,
            "loops must be channels x 5");
    require(values.rows == 0 || 2 * values.rows == sizes.columns,
            "envelope must be empty, or half as long as magnitudes");
    ReducerState state = with_notches(notches, y.rows());
    state.loops = reinterpret_cast<CarrierLoop*>(carriers.data);
    auto job = std::make_unique<Reduction>();
    job->arguments = py::make_tuple(py::tuple(samples), tuning, notches, loops, magnitudes,
                                    envelope, clipped, carrier_shares);
    job->call = [=] {
        reduce(y, settings, sizes.columns, {limit, shares.data, shares.rows}, state, sizes.data,
               values.rows ? values.data : nullptr, in_carrier.data);
        const double all = settings.step * static_cast<double>(sizes.rows * sizes.columns);
        const auto scale = static_cast<float>(static_cast<double>(shares.rows) / all);
        bool any = false;
        for (size_t i = 0; i < shares.rows; ++i) any |= (shares.data[i] *= scale) > 0;
        return any;
    };
    return job;
}

// Runs those that no other thread has taken, and then waits for the others.
void run(const py::list& reductions) {
    const py::tuple held(reductions);
    std::vector<Reduction*> jobs;
    for (const py::handle each : held) jobs.push_back(&each.cast<Reduction&>());
    py::gil_scoped_release released;
    for (const bool wait : {false, true}) {
        for (Reduction* job : jobs) {
            const auto lock = wait ? std::unique_lock(job->running)
                                   : std::unique_lock(job->running, std::try_to_lock);
            if (lock && !job->clipped) job->clipped = job->call();
        }
    }
}

void average(const py::list& samples, size_t first, size_t hop, size_t count, float gain,
             const py::array& out) {
    const auto y = pieces_of<std::complex<float>>(samples, "samples");
    const View<float> spectrum(out, 1, "out");
    const size_t length = spectrum.rows;
    size_t rest = length;
    for (const size_t factor : {2, 3, 5}) {
        while (rest > 1 && rest % factor == 0) rest /= factor;
    }
    require(rest == 1 && length % kFloorBins == 0 && hop >= length,
            "out must be 32 times powers of 2, 3 and 5 long, and no longer than hop");
    py::gil_scoped_release released;
    mean_spectrum(y, {first, length, hop, count}, gain, spectrum.data);
}

std::vector<Peak> peaks(const py::array& spectrum, float threshold, const py::array& out) {
    const View<const float> values(spectrum, 1, "spectrum");
    const View<float> medians(out, 1, "out");
    require(values.rows == kFloorBins * medians.rows, "out must have a value for every 32 bins");
    return find_peaks(values.data, values.rows, threshold, medians.data);
}

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(reducer, module) {
    module.attr("FLOOR_BINS") = gr::energymod::kFloorBins;
    module.attr("SHARE_PART") = gr::energymod::kSharePart;
    module.def("split_channels", gr::energymod::split);
    module.def("channel_filter", gr::energymod::filter);
    module.def("cancel_tones", gr::energymod::cancel);
    using gr::energymod::Reduction;
    pybind11::class_<Reduction>(module, "Reduction", pybind11::module_local())
        .def(pybind11::init(&gr::energymod::prepare))
        .def_readonly("clipped", &Reduction::clipped);
    module.def("run", gr::energymod::run);
    module.def("mean_spectrum", gr::energymod::average);
    module.def("find_peaks", gr::energymod::peaks);
}
