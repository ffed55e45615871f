// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/downconverter.h>
#include <gnuradio/energymod/interpolator.h>
#include <gnuradio/energymod/spectrum.h>
#include <pybind11/stl.h>

#include <atomic>
#include <cmath>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <system_error>
#include <thread>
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

DownconverterState with_notches(const std::optional<py::array>& notches, size_t channels) {
    if (!notches) return {};
    const View<double> state(*notches, 2, "notches");
    require(state.rows == channels && state.columns % fields<Notch> == 0,
            "notches must have a row for each channel, with 5 values a tone");
    return {nullptr, reinterpret_cast<Notch*>(state.data), state.columns / fields<Notch>};
}

void cancel(const py::array& baseband, const py::array& notches) {
    const Baseband z(baseband, 2, "baseband");
    const DownconverterState state = with_notches(notches, z.rows);
    py::gil_scoped_release released;
    cancel_tones(z.data, z.rows, z.columns, state.notches, state.tones);
}

// One call of `downconvert`, for whichever thread comes to it first.
struct Job {
    py::tuple arguments;  // They must outlive the call.
    std::function<bool()> call;
    std::atomic<bool> taken{false};
    std::exception_ptr fault;
    std::optional<bool> clipped;  // Once it has run, whether any sample has.
};

std::unique_ptr<Job> prepare(const py::list& samples, const Tuning& tuning,
                             const std::optional<py::array>& notches, const py::array& detectors,
                             float limit, const py::array& baseband, const py::array& envelope,
                             const py::array& clipped, const py::array& carrier_shares) {
    const auto y = pieces_of<std::complex<float>>(samples, "samples");
    const Polyphase settings = polyphase(tuning);
    const View<double> loops(detectors, 2, "detectors");
    const Baseband z(baseband, 2, "baseband");
    const View<float> values(envelope, 1, "envelope");
    const View<float> shares(clipped, 1, "clipped"), in_carrier(carrier_shares, 1, "shares");
    require(in_carrier.rows == (z.columns + kPartTicks - 1) / kPartTicks,
            "shares must have a value for each part of the baseband");
    require(z.rows == y.rows() && values.rows == z.columns,
            "baseband must have a row for each channel, as long as the envelope");
    require(loops.rows == y.rows() && loops.columns == fields<Detector>,
            "detectors must be channels x 6");
    DownconverterState state = with_notches(notches, y.rows());
    state.detectors = reinterpret_cast<Detector*>(loops.data);
    auto job = std::make_unique<Job>();
    job->arguments = py::make_tuple(py::tuple(samples), tuning, notches, detectors, baseband,
                                    envelope, clipped, carrier_shares);
    job->call = [=] {
        downconvert(y, settings, z.columns, {limit, shares.data, shares.rows}, state, z.data,
                    values.data, in_carrier.data);
        const double all = settings.step * static_cast<double>(z.rows * z.columns);
        const auto scale = static_cast<float>(static_cast<double>(shares.rows) / all);
        bool any = false;
        for (size_t i = 0; i < shares.rows; ++i) any |= (shares.data[i] *= scale) > 0;
        return any;
    };
    return job;
}

// Threads that run jobs meanwhile. They never need the GIL, which could be long in coming.
class Helpers {
public:
    Helpers(const py::list& all, size_t count) : held_(all) {
        for (const py::handle each : held_) jobs_.push_back(&each.cast<Job&>());
        try {
            while (threads_.size() < count) threads_.emplace_back([this] { run_untaken(); });
        } catch (const std::system_error&) {
            // Fewer threads will do.
        }
    }

    ~Helpers() { join(); }

    // Runs the jobs that no helper has taken, and waits for the others.
    void finish() {
        {
            py::gil_scoped_release released;
            run_untaken();
            join();
        }
        for (const Job* job : jobs_) {
            if (job->fault) std::rethrow_exception(job->fault);
        }
    }

private:
    void run_untaken() {
        for (Job* job : jobs_) {
            try {
                if (!job->taken.exchange(true)) job->clipped = job->call();
            } catch (...) {
                job->fault = std::current_exception();
            }
        }
    }

    void join() {
        for (std::thread& each : threads_) each.join();
        threads_.clear();
    }

    const py::tuple held_;
    std::vector<Job*> jobs_;
    std::vector<std::thread> threads_;
};

void average(const py::list& samples, size_t first, size_t hop, size_t count, float gain,
             const py::array& out, const py::array& floors) {
    const auto y = pieces_of<std::complex<float>>(samples, "samples");
    const View<float> spectrum(out, 1, "out");
    const View<double> medians(floors, 1, "floors");
    require(count > 0 && medians.rows == y.rows(), "each channel must have a frame and a floor");
    const size_t length = spectrum.rows;
    size_t rest = length;
    for (const size_t factor : {2, 3, 5}) {
        while (rest > 1 && rest % factor == 0) rest /= factor;
    }
    require(rest == 1 && length % kFloorBins == 0 && hop >= length,
            "out must be 32 times powers of 2, 3 and 5 long, and no longer than hop");
    py::gil_scoped_release released;
    mean_spectrum(y, {first, length, hop, count}, gain, spectrum.data, medians.data);
}

// `out` is complex for the baseband itself, or real and twice as long for its magnitudes.
void resample(const py::list& baseband, double first, double step, const py::array& out) {
    const auto z = pieces_of<std::complex<float>>(baseband, "baseband");
    require(std::fabs(first) < 1e15 && step >= 0.5 && step <= 2, "step must be from 0.5 to 2");
    require(out.ndim() == 2 && out.writeable() && static_cast<size_t>(out.shape(0)) == z.rows(),
            "out must be writable, with a row for each channel");
    if (py::isinstance<py::array_t<float>>(out)) {
        const auto y = rows_of<float>(out, "out");
        require(y.count % 2 == 0, "out must have two magnitudes a tick");
        const NoGilIfLong released(y.rows * y.count);
        return interpolate_magnitudes(z, first, step, const_cast<float*>(y.data), y.count / 2,
                                      y.stride);
    }
    const auto y = rows_of<std::complex<float>>(out, "out");
    const NoGilIfLong released(y.rows * y.count);
    interpolate(z, first, step, const_cast<std::complex<float>*>(y.data), y.count, y.stride);
}

std::vector<Peak> peaks(const py::array& spectrum, float threshold, const py::array& out) {
    const View<const float> values(spectrum, 1, "spectrum");
    const View<float> medians(out, 1, "out");
    require(values.rows == kFloorBins * medians.rows, "out must have a value for every 32 bins");
    return find_peaks(values.data, values.rows, threshold, medians.data);
}

float humps(const py::array& spectrum, const py::array& medians, float most,
            const py::array& matched, const py::array& flank, const py::array& out) {
    const View<const float> values(spectrum, 1, "spectrum"), floors(medians, 1, "medians");
    const View<const float> middle(matched, 1, "matched"), side(flank, 1, "flank");
    const View<float> scores(out, 2, "out");
    const size_t groups = scores.columns;
    require(values.rows == kFloorBins * floors.rows, "medians must have a value for every 32 bins");
    require(scores.rows == 2 && groups && groups <= values.rows && values.rows % groups == 0,
            "out must be two rows of equal groups");
    require(middle.rows == side.rows && side.rows % 2 && side.rows / 2 <= groups / 2,
            "the weights must have one odd length, within the spectrum's");
    return score_humps(values.data, values.rows, floors.data, most,
                       {middle.data, side.data, side.rows}, groups, scores.data,
                       scores.data + groups);
}

}  // namespace
}  // namespace gr::energymod

PYBIND11_MODULE(downconverter, module) {
    module.attr("FLOOR_BINS") = gr::energymod::kFloorBins;
    module.attr("PART_TICKS") = gr::energymod::kPartTicks;
    module.attr("INTERPOLATOR_REACH") = gr::energymod::kInterpolatorReach;
    module.def("split_channels", gr::energymod::split);
    module.def("channel_filter", gr::energymod::filter);
    module.def("cancel_tones", gr::energymod::cancel);
    using gr::energymod::Job;
    pybind11::class_<Job>(module, "Job", pybind11::module_local())
        .def(pybind11::init(&gr::energymod::prepare))
        .def_readonly("clipped", &Job::clipped);
    using gr::energymod::Helpers;
    pybind11::class_<Helpers>(module, "Helpers", pybind11::module_local())
        .def(pybind11::init<const pybind11::list&, size_t>())
        .def("finish", &Helpers::finish);
    module.def("interpolate", gr::energymod::resample);
    module.def("mean_spectrum", gr::energymod::average);
    module.def("find_peaks", gr::energymod::peaks);
    module.def("score_humps", gr::energymod::humps);
}
