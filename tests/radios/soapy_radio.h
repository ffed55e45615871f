// SPDX-License-Identifier: GPL-3.0-or-later
// What the SoapySDR drivers for tests share.
//
// The air is the file `air=`, at the radio's rate and centred on its LO. A transmitter writes what
// has left its queue in real time, and each receive channel reads it with its own gain and noise.
// AIR.json gets the hardware's true state when a stream starts. `overflow=N` drops samples at N.
// `fault=start`, `throw`, `error` or `stall` breaks the first radio on that air, `after=N` samples.
#pragma once

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <deque>
#include <filesystem>
#include <fstream>
#include <random>
#include <set>
#include <thread>

namespace test_radios {

using Sample = std::complex<float>;
using Names = std::vector<std::string>;
using SoapySDR::ArgInfoList;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using std::size_t;
using std::string;

constexpr int tx = SOAPY_SDR_TX;
constexpr size_t overflow_samples = 131072;

double now() {
    const auto time = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(time).count();
}

void pause_for(double seconds) {
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

float wrap(float part) { return part - 2 * std::floor((part + 1) / 2); }

// A transmit queue. Only whole buffers leave, and what has not left when the stream stops is lost.
struct Queue {
    size_t buffer_samples, buffers;
    // Buffers of zeros that are on their way before the first sample is.
    size_t buffers_ahead;
    bool sends_at_end_of_burst;
};

class TestRadio : public SoapySDR::Device {
public:
    TestRadio(const Kwargs& args, Queue queue) : args(args), queue(queue) {
        static std::set<string> broken;
        if (args.count("fault") && broken.insert(args.at("folder") + args.at("air")).second)
            fault = args.at("fault");
        if (args.count("overflow")) overflow_at = std::stoul(args.at("overflow"));
    }

    size_t getNumChannels(int) const override { return 1; }
    void setAntenna(int, size_t, const string& name) override { antenna = name; }
    string getAntenna(int, size_t) const override { return antenna; }
    void setGainMode(int, size_t, bool automatic) override { agc = automatic; }
    bool getGainMode(int, size_t) const override { return agc; }
    void setSampleRate(int, size_t, double value) override { rate = value; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setBandwidth(int, size_t, double value) override { bandwidth = value; }
    double getBandwidth(int, size_t) const override { return bandwidth; }
    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    double getFrequency(int, size_t, const string& name) const override {
        return name == "RF" ? lo : name == "BB" ? mixer : 0;
    }
    ArgInfoList getFrequencyArgsInfo(int, size_t) const override { return {}; }

    Stream* setupStream(int direction, const string&, const std::vector<size_t>& wanted,
                        const Kwargs&) override {
        if (fault == "start") throw std::runtime_error("Unable to create buffer!");
        channels = wanted.size();
        std::ofstream state(args.at("air") + ".json");
        state.precision(15);
        state << "{\"rate\": " << rate << ", \"lo\": " << lo << ", \"gain_db\": " << true_gain()
              << ", \"centre\": " << lo + mixer << ", \"external\": " << external
              << ", \"bandwidth\": " << bandwidth << ", \"port\": \"" << antenna << "\"}";
        air.open(args.at("air"), std::ios::binary | (direction == tx ? air.out : air.in));
        started_at = now();
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override {
        drain();
        air.close();
    }
    size_t getStreamMTU(Stream*) const override { return queue.buffer_samples; }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long,
                    long timeout_us) override {
        if (const int status = failure()) return status;
        const double deadline = now() + timeout_us * 1e-6;
        for (drain(); waiting.size() >= queue.buffers; drain()) {
            if (now() > deadline) return SOAPY_SDR_TIMEOUT;
            pause_for(0.002);
        }
        const auto* in = static_cast<const Sample*>(buffers[0]);
        const size_t taken = std::min(count, queue.buffer_samples - filling.size());
        for (size_t n = 0; n < taken; ++n, ++position) {
            filling.push_back(Sample(wrap(in[n].real()), wrap(in[n].imag())) * turn(mixer));
        }
        const bool ends = (flags & SOAPY_SDR_END_BURST) && taken == count;
        if (filling.size() == queue.buffer_samples || (ends && queue.sends_at_end_of_burst)) {
            const double seconds = queue.buffer_samples / rate;
            last_leaves_at =
                std::max(last_leaves_at, now() + queue.buffers_ahead * seconds) + seconds;
            filling.resize(queue.buffer_samples);
            waiting.emplace_back(last_leaves_at, std::move(filling));
            filling.clear();
        }
        return static_cast<int>(taken);
    }

    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override {
        if (const int status = failure()) return status;
        if (position >= overflow_at) {
            overflow_at = -1;
            air.seekg(overflow_samples * sizeof(Sample), air.cur);
            started_at += overflow_samples / rate;
            if (reports_overflows) return SOAPY_SDR_OVERFLOW;
        }
        count = std::min<size_t>(count, 16384);
        pause_for(started_at + (position + count) / rate - now());
        std::vector<Sample> sent(count);
        air.read(reinterpret_cast<char*>(sent.data()), count * sizeof(Sample));
        for (size_t n = 0; n < count; ++n, ++position) {
            const Sample mixed = sent[n] * turn(-mixer);
            for (size_t c = 0; c < channels; ++c) {
                const Sample y = mixed / Sample(1, c) + Sample(noise(random), noise(random));
                static_cast<Sample*>(buffers[c])[n] = agc ? y / std::abs(y) : y + 0.05f;
            }
        }
        return static_cast<int>(count);
    }

protected:
    virtual double true_gain() const { return gain; }

    Kwargs args;
    string antenna;
    double rate = 0, lo = 0, mixer = 0, gain = 0, bandwidth = 0;
    bool agc = false, external = false, reports_overflows = true;

private:
    Sample turn(double frequency) const {
        return frequency ? Sample(std::polar(1.0, 2 * M_PI * frequency / rate * position)) : 1;
    }

    void drain() {
        for (; !waiting.empty() && waiting.front().first <= now(); waiting.pop_front()) {
            const auto& samples = waiting.front().second;
            air.write(reinterpret_cast<const char*>(samples.data()),
                      samples.size() * sizeof(Sample));
        }
    }

    int failure() const {
        if (fault.empty() || (args.count("after") && position < std::stoul(args.at("after"))))
            return 0;
        if (fault == "throw") throw std::runtime_error("LIBUSB_TRANSFER_NO_DEVICE");
        pause_for(fault == "stall" ? 0.1 : 0.001);
        return fault == "stall" ? SOAPY_SDR_TIMEOUT : SOAPY_SDR_STREAM_ERROR;
    }

    Queue queue;
    string fault;
    std::fstream air;
    size_t channels = 0, position = 0, overflow_at = -1;
    double started_at = 0, last_leaves_at = 0;
    std::vector<Sample> filling;
    std::deque<std::pair<double, std::vector<Sample>>> waiting;
    std::minstd_rand random;
    std::uniform_real_distribution<float> noise{-0.05f, 0.05f};
};

}  // namespace test_radios
