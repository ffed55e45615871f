// SPDX-License-Identifier: GPL-3.0-or-later
// SoapySDR drivers for tests, under the real drivers' names. Each has the ranges, refusals and
// buffering of SoapyHackRF 0.3.4, SoapyPlutoSDR 0.2.2, LimeSuite 23.11, SoapyRTLSDR, SoapySDRPlay3,
// SoapyBladeRF or SoapyUHD.
#include "soapy_radio.h"

namespace {

using namespace test_radios;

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

// It starts 10 dB below full power, with the filter that the last program left. The driver drops
// the errors of the AD9363 inside, and has one connection, which the first uri= chooses.
class Pluto : public TestRadio {
public:
    explicit Pluto(const Kwargs& args) : TestRadio(args, {4096, 4, 0, true}) {
        gain = 79;
        lo = 2.45e9;
        bandwidth = 2e5;
        reports_overflows = false;
        if (args.count("uri") && connected.empty()) connected = args.at("uri");
        if (args.count("uri") && connected != args.at("uri")) this->args["air"] = "wrong-pluto";
    }
    ~Pluto() override { connected.clear(); }

    Names listAntennas(int direction, size_t) const override {
        return {direction == tx ? "A" : "A_BALANCED"};
    }
    bool hasGainMode(int direction, size_t) const override { return direction != tx; }
    RangeList getSampleRateRange(int, size_t) const override { return {{25e6 / 96, 61.44e6}}; }
    std::vector<double> listBandwidths(int, size_t) const override {
        return {0.2e6, 1e6, 2e6, 3e6, 4e6, 5e6, 6e6, 7e6, 8e6, 9e6, 10e6};
    }
    void setBandwidth(int, size_t, double value) override { bandwidth = std::min(value, 20e6); }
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

private:
    static inline string connected;
};

// It offers OFFSET and ignores it. Its overall frequency leaves out a mixer that was set by name.
class Lime : public TestRadio {
public:
    explicit Lime(const Kwargs& args) : TestRadio(args, {1020, 4112, 0, true}) {
        reports_overflows = false;
    }

    // The external reference is used only once it has a rate, but its name reads back.
    Names listClockSources() const override { return {"internal", "external"}; }
    string getClockSource() const override { return clock; }
    void setClockSource(const string& name) override {
        clock = name;
        setReferenceClockRate(reference_rate);
    }
    RangeList getReferenceClockRates() const override { return {{0, 30.72e6}}; }
    double getReferenceClockRate() const override { return external ? reference_rate : 0; }
    void setReferenceClockRate(double value) override {
        reference_rate = value;
        external = clock == "external" && value > 0;
    }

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

private:
    string clock = "internal";
    double reference_rate = 0;
};

// It only receives, has gaps in its rates, and throws where its tuner cannot lock. The tuner is an
// R820T, or an E4000 with `tuner=E4000`. A gain reads back as it was given.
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

    Names listGains(int, size_t) const override {
        return args.count("tuner") ? Names{"IF1", "IF2", "TUNER"} : Names{"TUNER"};
    }
    Range getGainRange(int, size_t, const string& name) const override {
        if (!args.count("tuner")) return {0, 49.6};
        return name == "TUNER" ? Range(-1, 42) : name == "IF1" ? Range(-3, 6) : Range(0, 9);
    }
    double getGain(int, size_t, const string& name) const override { return asked.at(name); }
    void setGain(int, size_t, const string& name, double value) override {
        asked[name] = value;
        if (name != "TUNER") return;
        const std::set<double> e4000{-1, 4, 9, 14, 19, 24, 29, 34, 37, 42};
        const std::set<double> r820t{0,    0.9,  1.4,  2.7,  3.7,  7.7,  8.7,  12.5, 14.4, 15.7,
                                     16.6, 19.7, 20.7, 22.9, 25.4, 28.0, 29.7, 32.8, 33.8, 36.4,
                                     37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6};
        const double whole = std::trunc(value);
        if (!args.count("tuner")) gain = *r820t.lower_bound(whole);
        if (args.count("tuner") && e4000.count(whole)) gain = whole;
    }

private:
    std::map<string, double> asked{{"IF1", 6}, {"IF2", 0}, {"TUNER", 0}};
};

// The ranges of a radio whose traits lie elsewhere.
class Plain : public TestRadio {
public:
    explicit Plain(const Kwargs& args) : TestRadio(args, {4096, 16, 0, true}) {}

    RangeList getSampleRateRange(int, size_t) const override { return {{5e5, 4e7}}; }
    RangeList getBandwidthRange(int, size_t) const override { return {{2e5, 56e6}}; }
    RangeList getFrequencyRange(int, size_t, const string&) const override { return {{7e7, 6e9}}; }
    void setFrequency(int, size_t, const string&, double value, const Kwargs&) override {
        lo = value;
    }
    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int, size_t, const string&) const override { return {0, 60}; }
    double getGain(int, size_t, const string&) const override { return gain; }
    void setGain(int, size_t, const string&, double value) override { gain = value; }
};

// The rate does not move its filter.
class BladeRf : public Plain {
public:
    explicit BladeRf(const Kwargs& args) : Plain(args) { bandwidth = 28e6; }
};

// Its stages are gain reductions, and it takes the widest filter that a rate or a request holds.
class Sdrplay : public Plain {
public:
    using Plain::Plain;

    size_t getNumChannels(int direction) const override { return direction != tx; }
    std::vector<double> listBandwidths(int, size_t) const override {
        return {2e5, 3e5, 6e5, 1.536e6, 5e6, 6e6, 7e6, 8e6};
    }
    RangeList getBandwidthRange(int direction, size_t channel) const override {
        return Device::getBandwidthRange(direction, channel);
    }
    void setBandwidth(int, size_t, double value) override {
        for (const double width : listBandwidths(0, 0))
            bandwidth = width <= value ? width : bandwidth;
    }
    void setSampleRate(int, size_t, double value) override { setBandwidth(0, 0, rate = value); }

    Names listGains(int, size_t) const override { return {"IFGR", "RFGR"}; }
    Range getGainRange(int, size_t, const string& name) const override {
        return name == "IFGR" ? Range(20, 59) : Range(0, 9);
    }
    double getGain(int, size_t, const string& name) const override { return reductions.at(name); }
    void setGain(int, size_t, const string& name, double value) override {
        reductions[name] = std::trunc(value);
    }

private:
    double true_gain() const override {
        return 59 - reductions.at("IFGR") - 6 * reductions.at("RFGR");
    }

    std::map<string, double> reductions{{"IFGR", 50}, {"RFGR", 0}};
};

// A receiver's centre is RF minus BB. `cable=none` leaves its reference input empty.
class Usrp : public Plain {
public:
    using Plain::Plain;

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t) const override { return {{5e7, 6e9}}; }
    RangeList getFrequencyRange(int, size_t, const string& name) const override {
        return {name == "RF" ? Range(5e7, 6e9) : Range(-16e6, 16e6)};
    }
    double getFrequency(int, size_t) const override { return lo + mixer; }
    double getFrequency(int direction, size_t, const string& name) const override {
        return name == "RF" ? lo : direction == tx ? mixer : -mixer;
    }
    void setFrequency(int, size_t, double value, const Kwargs&) override { lo = value, mixer = 0; }
    void setFrequency(int direction, size_t, const string& name, double value,
                      const Kwargs&) override {
        (name == "RF" ? lo : mixer) = name == "RF" || direction == tx ? value : -value;
    }

    Names listClockSources() const override { return {"internal", "external"}; }
    string getClockSource() const override { return external ? "external" : "internal"; }
    void setClockSource(const string& name) override { external = name == "external"; }
    Names listSensors() const override { return {"ref_locked"}; }
    SoapySDR::ArgInfo getSensorInfo(const string&) const override {
        SoapySDR::ArgInfo sensor;
        sensor.type = sensor.BOOL;
        sensor.value = args.count("cable") ? "false" : "true";
        return sensor;
    }
};

// SoapySDR shares a device among all who find the same, so each test's folder has radios of its
// own. As a real driver does, this ignores arguments that it does not know.
SoapySDR::KwargsList find(const Kwargs& args) {
    Kwargs found{{"folder", std::filesystem::current_path()}};
    for (const char* key : {"air", "uri", "tuner", "cable"}) {
        if (args.count(key)) found[key] = args.at(key);
    }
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
const SoapySDR::Registry bladerf("bladerf", find, make<BladeRf>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry sdrplay("sdrplay", find, make<Sdrplay>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry usrp("uhd", find, make<Usrp>, SOAPY_SDR_ABI_VERSION);

}  // namespace
