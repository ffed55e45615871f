// A SoapySDR driver for tests, "energymod_test". Its air is the file named by `air=`: the
// transmitter writes it, and each receive channel reads it with its own gain, DC offset and noise.
// Like real radios it wraps at full scale and starts with AGC on. `overflow=N` drops samples at N.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <array>
#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <random>
#include <thread>

namespace {

using Sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;
using std::size_t;

constexpr size_t channel_count = 4;
constexpr size_t overflow_samples = 30000;

struct Channel {
    double rate = 0, frequency = 0, gain_db = -100;
    bool agc = true;
};

float wrap(float part) { return part - 2 * std::floor((part + 1) / 2); }

class TestRadio : public SoapySDR::Device {
public:
    explicit TestRadio(const Kwargs& args)
        : path(args.at("air")),
          overflow_at(args.count("overflow") ? std::stol(args.at("overflow")) : -1) {}

    size_t getNumChannels(int) const override { return channel_count; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"RX", "TX"}; }
    bool hasDCOffsetMode(int, size_t) const override { return true; }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t c, bool automatic) override { channels[c].agc = automatic; }
    void setGain(int, size_t c, double value) override { channels[c].gain_db = value; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    void setSampleRate(int, size_t c, double rate) override { channels[c].rate = rate; }
    double getSampleRate(int, size_t c) const override { return channels[c].rate; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 2e7}}; }
    void setFrequency(int, size_t c, double frequency, const Kwargs&) override {
        channels[c].frequency = frequency;
    }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>& wanted,
                        const Kwargs&) override {
        active = wanted.size();
        air.open(path, std::ios::binary | (direction == SOAPY_SDR_TX ? air.out : air.in));
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override { air.close(); }
    size_t getStreamMTU(Stream*) const override { return 4096; }

    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override {
        const auto* in = static_cast<const Sample*>(buffers[0]);
        for (size_t n = 0; n < count; ++n) {
            const Sample sent = Sample(wrap(in[n].real()), wrap(in[n].imag())) * tuned(0);
            air.write(reinterpret_cast<const char*>(&sent), sizeof sent);
        }
        return static_cast<int>(count);
    }

    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override {
        if (overflow_at >= 0 && air.tellg() >= overflow_at * long(sizeof(Sample))) {
            overflow_at = -1;
            air.seekg(overflow_samples * sizeof(Sample), air.cur);
            return SOAPY_SDR_OVERFLOW;
        }
        std::vector<Sample> sent(count);
        if (!air.read(reinterpret_cast<char*>(sent.data()), count * sizeof(Sample))) {
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
        for (size_t c = 0; c < active; ++c) {
            auto* out = static_cast<Sample*>(buffers[c]);
            const float gain = std::pow(10.0, (channels[c].gain_db - 30) / 20);
            const Sample path_gain = std::polar(tuned(c) / (1 + c), 2.0f * c);
            for (size_t n = 0; n < count; ++n) {
                const Sample y = path_gain * sent[n] + Sample(noise(random), noise(random));
                out[n] = channels[c].agc ? y / std::abs(y) : gain * y + Sample(0.05f, -0.02f * c);
            }
        }
        return static_cast<int>(count);
    }

private:
    // Nothing passes on a channel that was left without a rate, a frequency or a gain.
    float tuned(size_t c) const {
        return channels[c].rate > 0 && channels[c].frequency > 0 && channels[c].gain_db >= 0;
    }

    std::string path;
    long overflow_at;
    std::fstream air;
    size_t active = 0;
    std::array<Channel, channel_count> channels;
    std::minstd_rand random;
    std::uniform_real_distribution<float> noise{-0.05f, 0.05f};
};

SoapySDR::KwargsList find(const Kwargs& args) { return {args}; }
SoapySDR::Device* make(const Kwargs& args) { return new TestRadio(args); }

const SoapySDR::Registry registration("energymod_test", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
