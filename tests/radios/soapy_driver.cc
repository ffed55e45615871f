// SoapySDR drivers for tests, under the real drivers' names. Each has the ranges, refusals and
// buffering of SoapyHackRF 0.3.4, SoapyPlutoSDR 0.2.2, LimeSuite 22.09 or SoapyRTLSDR with an
// R820T.
//
// The air is the file `air=`, at the radio's rate and centred on its LO. A transmitter writes what
// has left its queue in real time, and each receive channel reads it with its own gain and noise.
// AIR.json gets the hardware's true state when a stream starts. `overflow=N` drops samples at N.
// `fault=start`, `throw`, `error` or `stall` breaks the first radio on that air, `after=N` samples.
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

namespace {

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
constexpr size_t overflow_samples = 30000;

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
            return SOAPY_SDR_OVERFLOW;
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
    bool agc = false;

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

// Any frequency is taken, gains read back as they were given, and END_BURST is ignored.
class HackRf : public TestRadio {
public:
    explicit HackRf(const Kwargs& args) : TestRadio(args, {131072, 15, 4, false}) {
        antenna = "TX/RX";
    }

    Names listAntennas(int, size_t) const override { return {"TX/RX"}; }
    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (int megahertz = 1; megahertz <= 20; ++megahertz) rates.push_back(megahertz * 1e6);
        return rates;
    }
    std::vector<double> listBandwidths(int, size_t) const override {
        return {1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6, 20e6};
    }
    RangeList getFrequencyRange(int, size_t, const string&) const override { return {{0, 7.25e9}}; }
    void setFrequency(int, size_t, const string&, double value, const Kwargs&) override {
        lo = value;
    }

    Names listGains(int direction, size_t) const override {
        return direction == tx ? Names{"VGA", "AMP"} : Names{"LNA", "AMP", "VGA"};
    }
    Range getGainRange(int direction, size_t, const string& name) const override {
        return Range(0, name == "AMP" ? 14 : name == "LNA" ? 40 : direction == tx ? 47 : 62);
    }
    double getGain(int, size_t, const string& name) const override { return asked.at(name); }
    void setGain(int direction, size_t, const string& name, double value) override {
        asked[name] = static_cast<int>(value);
        // libhackrf refuses a stage's gain above its range, and rounds down to its step.
        const int step = name == "LNA" ? 8 : name == "VGA" && direction != tx ? 2 : 1;
        if (value <= getGainRange(direction, 0, name).maximum())
            stages[name] = asked[name] / step * step;
    }
    void setGain(int direction, size_t, double value) override {
        const int amplifier = value >= (direction == tx ? 24 : 52) ? 14 : 0;
        const int rest = static_cast<int>(value) - amplifier;
        const int vga = direction == tx ? rest : value < 66 ? rest / 6 * 2 : rest * 40 / 62;
        setGain(direction, 0, "AMP", amplifier);
        setGain(direction, 0, "VGA", vga);
        setGain(direction, 0, "LNA", rest - vga);
    }

private:
    double true_gain() const override {
        return stages.at("AMP") + stages.at("LNA") + stages.at("VGA");
    }

    std::map<string, int> asked{{"AMP", 0}, {"LNA", 0}, {"VGA", 0}}, stages = asked;
};

// It starts 10 dB below full power, and the driver drops the errors of the AD9363 inside.
class Pluto : public TestRadio {
public:
    explicit Pluto(const Kwargs& args) : TestRadio(args, {4096, 4, 0, true}) {
        gain = 79;
        lo = 2.45e9;
    }

    Names listAntennas(int direction, size_t) const override {
        return {direction == tx ? "A" : "A_BALANCED"};
    }
    bool hasGainMode(int direction, size_t) const override { return direction != tx; }
    RangeList getSampleRateRange(int, size_t) const override { return {{25e6 / 96, 61.44e6}}; }
    RangeList getBandwidthRange(int, size_t) const override { return {{0.2e6, 10e6}}; }
    RangeList getFrequencyRange(int, size_t, const string&) const override { return {{70e6, 6e9}}; }
    void setFrequency(int, size_t, const string&, double value, const Kwargs&) override {
        if (value >= 325e6 && value <= 3.8e9) lo = value - 2;
    }

    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int direction, size_t, const string&) const override {
        return Range(0, direction == tx ? 89 : 73);
    }
    double getGain(int, size_t, const string&) const override { return gain; }
    void setGain(int direction, size_t, const string&, double value) override {
        if (direction == tx || value <= (lo > 1.3e9 ? 71 : 73)) gain = std::trunc(value);
    }
};

// It offers OFFSET and ignores it. Its overall frequency leaves out a mixer that was set by name.
class Lime : public TestRadio {
public:
    explicit Lime(const Kwargs& args) : TestRadio(args, {1020, 4112, 0, true}) {}

    size_t getNumChannels(int) const override { return 2; }
    Names listAntennas(int direction, size_t) const override {
        return direction == tx ? Names{"NONE", "BAND1", "BAND2"}
                               : Names{"NONE", "LNAH", "LNAL", "LNAW"};
    }
    bool hasDCOffsetMode(int direction, size_t) const override { return direction != tx; }
    RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 61.44e6}}; }
    RangeList getBandwidthRange(int direction, size_t) const override {
        return direction == tx ? RangeList{{5e6, 40e6}, {50e6, 130e6}} : RangeList{{1.4e6, 130e6}};
    }

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    ArgInfoList getFrequencyArgsInfo(int direction, size_t channel) const override {
        return Device::getFrequencyArgsInfo(direction, channel);
    }
    RangeList getFrequencyRange(int, size_t) const override { return {{0, 3.8e9}}; }
    RangeList getFrequencyRange(int, size_t, const string& name) const override {
        return {name == "RF" ? Range(30e6, 3.8e9) : Range(-16 * rate, 16 * rate)};
    }
    double getFrequency(int, size_t) const override { return lo; }
    void setFrequency(int, size_t, double value, const Kwargs&) override {
        if (value > 3.8e9) throw std::runtime_error("SoapyLMS7::setFrequency() failed");
        lo = value;
    }
    void setFrequency(int, size_t, const string& name, double value, const Kwargs&) override {
        if (name == "RF" && (value < 30e6 || value > 3.8e9)) {
            throw std::runtime_error("SoapyLMS7::setFrequency(RF) failed");
        }
        (name == "RF" ? lo : mixer) = value;
    }

    Range getGainRange(int direction, size_t) const override {
        return Range(-12, direction == tx ? 64 : 61);
    }
    double getGain(int, size_t) const override { return gain; }
    // The transmitter's last stage saturates at a gain that its calibration decides.
    void setGain(int direction, size_t, double value) override {
        gain = std::min(std::round(value), direction == tx ? 58.0 : 61.0);
    }
};

// It only receives, has gaps in its rates, and throws where its tuner cannot lock.
class RtlSdr : public TestRadio {
public:
    explicit RtlSdr(const Kwargs& args) : TestRadio(args, {131072, 15, 0, false}) {
        agc = true;
        antenna = "RX";
    }

    size_t getNumChannels(int direction) const override { return direction != tx; }
    Names listAntennas(int, size_t) const override { return {"RX"}; }
    bool hasGainMode(int, size_t) const override { return true; }
    RangeList getSampleRateRange(int, size_t) const override {
        return {{225001, 3e5}, {900001, 3.2e6}};
    }
    RangeList getBandwidthRange(int, size_t) const override { return {{0, 8e6}}; }

    Names listFrequencies(int, size_t) const override { return {"RF", "CORR"}; }
    RangeList getFrequencyRange(int, size_t, const string& name) const override {
        return {name == "RF" ? Range(24e6, 1764e6) : Range(-1000, 1000)};
    }
    void setFrequency(int, size_t, const string& name, double value, const Kwargs&) override {
        if (name != "RF") return;
        if (value < 24e6 || value > 1766e6) throw std::runtime_error("setFrequency failed");
        lo = std::trunc(value);
    }

    Names listGains(int, size_t) const override { return {"TUNER"}; }
    Range getGainRange(int, size_t, const string&) const override { return {0, 49.6}; }
    double getGain(int, size_t, const string&) const override { return gain; }
    void setGain(int, size_t, const string&, double value) override { gain = value; }
};

// SoapySDR shares a device among all who find the same, so each test's folder has radios of its
// own.
SoapySDR::KwargsList find(const Kwargs& args) {
    Kwargs found = args;
    found["folder"] = std::filesystem::current_path();
    return {found};
}

template <class Radio>
SoapySDR::Device* make(const Kwargs& args) {
    return new Radio(args);
}

const SoapySDR::Registry hackrf("hackrf", find, make<HackRf>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry pluto("plutosdr", find, make<Pluto>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry lime("lime", find, make<Lime>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry rtlsdr("rtlsdr", find, make<RtlSdr>, SOAPY_SDR_ABI_VERSION);

}  // namespace
