// SPDX-License-Identifier: GPL-3.0-or-later
//
// A SoapySDR driver with the ranges and faults of SoapyHackRF 0.3.4, whose air is a cs8 file. Its
// arguments add what that driver cannot be made to do:
//   air=FILE     the file that transmitted samples go to, or received samples come from
//   log=FILE     the file that gets a line for each setting
//   overflow=N   receiving, it drops transfer N and reports an overflow
//   underrun=N   transmitting, it reports an underrun at write N
//   rates=STEP   it offers any sample rate, and rounds it to a multiple of this
//   locks=N      it has a clock input, and ref_locked is true from reading N on; never for 0
//   channels=N   it has N channels, which all receive the same samples
#include "radio_clock.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <deque>
#include <fstream>
#include <map>
#include <thread>

namespace {

using std::size_t;
using std::string;

constexpr size_t transfer_samples = 131072;
constexpr size_t lost_at_start = 2; // transfers
constexpr size_t queued = 19;       // transfers that are still waiting when the stream closes
constexpr int dc = 9;

class mock_hackrf : public SoapySDR::Device
{
public:
    explicit mock_hackrf(SoapySDR::Kwargs arguments)
        : d_arguments(std::move(arguments)),
          d_log(d_arguments["log"])
    {
    }

    string getDriverKey() const override { return "HackRF"; }
    string getHardwareKey() const override { return "mock"; }
    size_t getNumChannels(int /*way*/) const override
    {
        return std::max<size_t>(number("channels"), 1);
    }
    std::vector<string> getStreamFormats(int /*way*/, size_t /*channel*/) const override
    {
        return { SOAPY_SDR_CF32 };
    }
    size_t getStreamMTU(SoapySDR::Stream* /*stream*/) const override { return transfer_samples; }

    std::vector<string> listAntennas(int /*way*/, size_t /*channel*/) const override
    {
        return { "TX/RX" };
    }
    string getAntenna(int /*way*/, size_t /*channel*/) const override { return "TX/RX"; }
    void setAntenna(int /*way*/, size_t /*channel*/, const string& name) override
    {
        note("antenna", name);
    }

    std::vector<string> listClockSources() const override
    {
        return has("locks") ? std::vector<string>{ "internal", "external" } : std::vector<string>();
    }
    void setClockSource(const string& name) override { note("clock", name); }
    std::vector<string> listSensors() const override
    {
        return has("locks") ? std::vector<string>{ "ref_locked" } : std::vector<string>();
    }
    SoapySDR::ArgInfo getSensorInfo(const string& name) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = name;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    string readSensor(const string& /*name*/) const override
    {
        return number("locks") != 0 && ++d_readings >= number("locks") ? "true" : "false";
    }

    std::vector<string> listGains(int way, size_t /*channel*/) const override
    {
        return way == SOAPY_SDR_RX ? std::vector<string>{ "LNA", "AMP", "VGA" }
                                   : std::vector<string>{ "VGA", "AMP" };
    }
    SoapySDR::Range getGainRange(int way, size_t /*channel*/, const string& name) const override
    {
        const double vga = way == SOAPY_SDR_RX ? 62 : 47;
        return { 0, name == "AMP" ? 14 : name == "LNA" ? 40 : vga };
    }
    double getGain(int /*way*/, size_t /*channel*/, const string& name) const override
    {
        return d_gains.count(name) != 0 ? d_gains.at(name) : 0;
    }
    void setGain(int /*way*/, size_t /*channel*/, const string& name, double gain) override
    {
        note(name.c_str(), d_gains[name] = gain);
    }

    void setGain(int way, size_t channel, double gain) override
    {
        const double amplifier = gain > (way == SOAPY_SDR_RX ? 51 : 23) ? 14 : 0;
        setGain(way, channel, "AMP", amplifier);
        setGain(way, channel, "VGA", gain - amplifier);
    }

    std::vector<double> listBandwidths(int /*way*/, size_t /*channel*/) const override
    {
        return { 1.75e6, 2.5e6, 3.5e6, 5e6,  5.5e6, 6e6,  7e6,  8e6,
                 9e6,    10e6,  12e6,  14e6, 15e6,  20e6, 24e6, 28e6 };
    }
    void setBandwidth(int /*way*/, size_t /*channel*/, double width) override
    {
        note("filter", std::llround(width));
    }

    std::vector<string> listFrequencies(int /*way*/, size_t /*channel*/) const override
    {
        return { "RF" };
    }
    SoapySDR::RangeList
    getFrequencyRange(int /*way*/, size_t /*channel*/, const string& /*name*/) const override
    {
        return { { 0, 7.25e9 } };
    }
    double getFrequency(int /*way*/, size_t /*channel*/, const string& /*name*/) const override
    {
        return d_frequency;
    }
    void setFrequency(int /*way*/,
                      size_t /*channel*/,
                      const string& /*name*/,
                      double frequency,
                      const SoapySDR::Kwargs& /*more*/) override
    {
        d_frequency = frequency; // SoapyHackRF does not check the range either.
        note("frequency", std::llround(d_frequency));
    }

    SoapySDR::RangeList getSampleRateRange(int /*way*/, size_t /*channel*/) const override
    {
        if (has("rates"))
            return { { 1e6, 20e6 } };
        SoapySDR::RangeList rates;
        for (int megasamples = 1; megasamples <= 20; ++megasamples)
            rates.emplace_back(1e6 * megasamples, 1e6 * megasamples);
        return rates;
    }
    double getSampleRate(int /*way*/, size_t /*channel*/) const override { return d_rate; }
    void setSampleRate(int /*way*/, size_t /*channel*/, double rate) override
    {
        const auto step = static_cast<double>(std::max<size_t>(number("rates"), 1));
        d_rate = step * std::round(rate / step);
        note("rate", std::llround(d_rate));
    }

    SoapySDR::Stream* setupStream(int way,
                                  const string& format,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs& /*more*/) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::runtime_error("the mock takes only CF32");
        d_channels = std::max<size_t>(channels.size(), 1);
        d_air.open(d_arguments["air"],
                   std::ios::binary | (way == SOAPY_SDR_TX ? std::ios::out : std::ios::in));
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int activateStream(SoapySDR::Stream* /*stream*/,
                       int /*flags*/,
                       long long /*time*/,
                       size_t /*count*/) override
    {
        d_active = true;
        d_clock = {};
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* /*stream*/, int /*flags*/, long long /*time*/) override
    {
        d_active = false;
        return 0;
    }

    int readStream(SoapySDR::Stream* /*stream*/,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& /*time*/,
                   long /*timeout*/) override
    {
        flags = 0;
        if (!d_active)
            return SOAPY_SDR_TIMEOUT;
        while (d_used == d_transfer.size()) {
            d_transfer.assign(2 * transfer_samples, 0);
            d_air.read(reinterpret_cast<char*>(d_transfer.data()),
                       static_cast<std::streamsize>(d_transfer.size()));
            d_clock.wait_for_transfer(transfer_samples / d_rate);
            const bool overflow = ++d_transfers == number("overflow");
            d_used = overflow || d_transfers <= lost_at_start ? d_transfer.size() : 0;
            if (overflow)
                return SOAPY_SDR_OVERFLOW;
        }
        const size_t values = std::min(2 * count, d_transfer.size() - d_used);
        for (size_t channel = 0; channel < d_channels; ++channel)
            for (size_t i = 0; i < values; ++i)
                static_cast<float*>(buffers[channel])[i] =
                    static_cast<float>(std::min(d_transfer[d_used + i] + dc, 127)) / 127;
        d_used += values;
        return static_cast<int>(values / 2);
    }

    //! Only whole transfers leave. A value beyond full scale wraps round.
    int writeStream(SoapySDR::Stream* /*stream*/,
                    const void* const* buffers,
                    size_t count,
                    int& /*flags*/,
                    long long /*time*/,
                    long /*timeout*/) override
    {
        if (++d_writes == number("underrun"))
            return SOAPY_SDR_UNDERFLOW;
        const size_t values = std::min(2 * count, 2 * transfer_samples - d_transfer.size());
        for (size_t i = 0; i < values; ++i)
            d_transfer.push_back(static_cast<std::int8_t>(
                static_cast<int>(static_cast<const float*>(buffers[0])[i] * 127)));
        if (d_transfer.size() == 2 * transfer_samples) {
            if (++d_transfers <= lost_at_start)
                std::fill(d_transfer.begin(), d_transfer.end(), 0);
            d_queue.push_back(std::move(d_transfer));
            d_transfer.clear();
        }
        for (; d_queue.size() > queued; d_queue.pop_front())
            d_air.write(reinterpret_cast<const char*>(d_queue.front().data()), 2 * transfer_samples)
                .flush();
        return static_cast<int>(values / 2);
    }

    int readStreamStatus(SoapySDR::Stream* /*stream*/,
                         size_t& /*channels*/,
                         int& /*flags*/,
                         long long& /*time*/,
                         long timeout) override
    {
        std::this_thread::sleep_for(std::chrono::microseconds(timeout));
        return SOAPY_SDR_TIMEOUT;
    }

private:
    bool has(const char* key) const { return d_arguments.count(key) != 0; }

    size_t number(const char* key) const
    {
        const auto found = d_arguments.find(key);
        return found == d_arguments.end() ? 0 : std::stoul(found->second);
    }

    template <typename T>
    void note(const char* key, const T& value)
    {
        d_log << key << ' ' << value << std::endl;
    }

    SoapySDR::Kwargs d_arguments;
    std::ofstream d_log;
    std::fstream d_air;
    bool d_active = false;
    radio_clock d_clock;
    std::map<string, double> d_gains;
    mutable size_t d_readings = 0;
    double d_frequency = 1e9, d_rate = 1e6;
    size_t d_channels = 1, d_transfers = 0, d_writes = 0, d_used = 0;
    std::vector<std::int8_t> d_transfer;
    std::deque<std::vector<std::int8_t>> d_queue;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& arguments)
{
    return arguments.count("air") != 0 ? SoapySDR::KwargsList{ arguments } : SoapySDR::KwargsList();
}

SoapySDR::Device* make(const SoapySDR::Kwargs& arguments)
{
    if (find(arguments).empty())
        throw std::runtime_error("no hackrf device matches");
    return new mock_hackrf(arguments);
}

const SoapySDR::Registry registration("hackrf", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
