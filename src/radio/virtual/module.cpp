// The virtual radio as a SoapySDR module. Modules have no C interface, so this class only forwards.
#include "radio/virtual/api.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <memory>
#include <stdexcept>

namespace
{

using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;

Names names_of(const char *const *list)
{
    Names names;
    for (; *list != nullptr; list++) {
        names.emplace_back(*list);
    }
    return names;
}

cabcsim *create(const Kwargs &arguments)
{
    std::vector<const char *> keys;
    std::vector<const char *> values;
    for (const auto &argument : arguments) {
        keys.push_back(argument.first.c_str());
        values.push_back(argument.second.c_str());
    }
    cabc_error error{};
    cabcsim *radio = cabcsim_create(keys.data(), values.data(), keys.size(), &error);
    if (radio == nullptr) {
        throw std::runtime_error(error.message);
    }
    return radio;
}

class VirtualRadio : public SoapySDR::Device
{
public:
    explicit VirtualRadio(const Kwargs &arguments)
        : owner(create(arguments), cabcsim_destroy), radio(owner.get()),
          model(*cabcsim_model_of(radio))
    {
    }

    std::string getDriverKey() const override
    {
        return "cabcsim";
    }
    std::string getHardwareKey() const override
    {
        return model.hardware;
    }
    size_t getNumChannels(int direction) const override
    {
        return model.channels[direction];
    }

    Names getStreamFormats(int, size_t) const override
    {
        return {"CF32", "CS16", "CS8", "CU8"};
    }
    std::string getNativeStreamFormat(int, size_t, double &full_scale) const override
    {
        full_scale = model.full_scale;
        return model.format;
    }
    Stream *setupStream(int direction, const std::string &format,
                        const std::vector<size_t> &channels, const Kwargs &) override
    {
        cabc_error error{};
        if (cabcsim_open_stream(radio, direction, format.c_str(),
                                channels.empty() ? 1 : channels.size(), &error) != CABC_OK) {
            throw std::runtime_error(error.message);
        }
        return reinterpret_cast<Stream *>(radio);
    }
    void closeStream(Stream *) override
    {
        cabcsim_close_stream(radio);
    }
    size_t getStreamMTU(Stream *) const override
    {
        return model.mtu;
    }
    int activateStream(Stream *, int flags, long long time_ns, size_t) override
    {
        return cabcsim_activate(radio, flags, time_ns);
    }
    int deactivateStream(Stream *, int, long long) override
    {
        cabcsim_deactivate(radio);
        return 0;
    }
    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &time_ns,
                   long timeout_us) override
    {
        return checked(cabcsim_read(radio, buffers, count, &flags, &time_ns, timeout_us));
    }
    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags,
                    long long time_ns, long timeout_us) override
    {
        return checked(cabcsim_write(radio, buffers, count, &flags, time_ns, timeout_us));
    }
    int readStreamStatus(Stream *, size_t &, int &, long long &, long) override
    {
        return cabcsim_write_status(radio);
    }

    Names listAntennas(int direction, size_t) const override
    {
        return names_of(model.antennas[direction]);
    }
    void setAntenna(int direction, size_t, const std::string &name) override
    {
        cabcsim_set_antenna(radio, direction, name.c_str());
    }
    std::string getAntenna(int direction, size_t) const override
    {
        return model.antennas[direction][settings(direction).antenna];
    }

    Names listGains(int direction, size_t) const override
    {
        Names names;
        for (const cabcsim_gain *gain = model.gains[direction]; gain->name != nullptr; gain++) {
            names.emplace_back(gain->name);
        }
        return names;
    }
    void setGain(int direction, size_t, const std::string &name, double gain_db) override
    {
        cabcsim_set_gain(radio, direction, name.c_str(), gain_db);
    }
    double getGain(int direction, size_t, const std::string &name) const override
    {
        const size_t index = gain_index(direction, name);
        return index < CABCSIM_MAX_GAINS ? settings(direction).gain_db[index] : 0;
    }
    Range getGainRange(int direction, size_t, const std::string &name) const override
    {
        const cabcsim_gain &gain = model.gains[direction][gain_index(direction, name)];
        return {gain.min_db, gain.max_db, gain.step_db};
    }

    // SoapySDR's own overall gain starts at 0, with every stage at its least.
    void setGain(int direction, size_t channel, double gain_db) override
    {
        Device::setGain(direction, channel, gain_db - least_gain_db(direction));
    }
    double getGain(int direction, size_t channel) const override
    {
        return Device::getGain(direction, channel) + least_gain_db(direction);
    }
    Range getGainRange(int direction, size_t channel) const override
    {
        const double least_db = least_gain_db(direction);
        return {least_db, least_db + Device::getGainRange(direction, channel).maximum()};
    }

    bool hasGainMode(int direction, size_t) const override
    {
        return model.has_agc && direction == SOAPY_SDR_RX;
    }
    void setGainMode(int direction, size_t, bool automatic) override
    {
        cabcsim_set_agc(radio, direction, automatic);
    }
    bool getGainMode(int direction, size_t) const override
    {
        return settings(direction).agc;
    }

    using Device::getFrequency;
    using Device::setFrequency;
    Names listFrequencies(int, size_t) const override
    {
        return model.is_usrp ? Names{"RF", "BB"} : Names{"RF"};
    }
    void setFrequency(int direction, size_t, double freq_hz, const Kwargs &tuning) override
    {
        cabcsim_set_frequency(radio, direction, freq_hz,
                              tuning.count("OFFSET") > 0 ? std::stod(tuning.at("OFFSET")) : 0);
    }
    double getFrequency(int direction, size_t) const override
    {
        return settings(direction).freq_hz;
    }
    RangeList getFrequencyRange(int, size_t) const override
    {
        return {{model.min_freq_hz, model.max_freq_hz}};
    }
    RangeList getFrequencyRange(int direction, size_t channel,
                                const std::string &stage) const override
    {
        const double half_hz = cabcsim_master_clock_hz(radio) / 2;
        return stage == "BB" ? RangeList{{-half_hz, half_hz}}
                             : getFrequencyRange(direction, channel);
    }

    void setMasterClockRate(double clock_hz) override
    {
        cabcsim_set_master_clock(radio, clock_hz);
    }
    double getMasterClockRate() const override
    {
        return cabcsim_master_clock_hz(radio);
    }

    void setSampleRate(int direction, size_t, double rate_hz) override
    {
        cabcsim_set_rate(radio, direction, rate_hz);
    }
    double getSampleRate(int direction, size_t) const override
    {
        return settings(direction).rate_hz;
    }
    RangeList getSampleRateRange(int, size_t) const override
    {
        return {{1e3, cabcsim_max_rate_hz(radio)}};
    }
    void setBandwidth(int direction, size_t, double bandwidth_hz) override
    {
        cabcsim_set_bandwidth(radio, direction, bandwidth_hz);
    }
    double getBandwidth(int direction, size_t) const override
    {
        return settings(direction).bandwidth_hz;
    }

    Names listClockSources() const override
    {
        return names_of(model.clock_sources);
    }
    bool hasHardwareTime(const std::string &) const override
    {
        return model.has_timestamps;
    }
    long long getHardwareTime(const std::string &) const override
    {
        return cabcsim_time_ns(radio);
    }

private:
    // A code cannot name a file, but an exception can.
    int checked(int code) const
    {
        if (const char *failure = cabcsim_failure(radio)) {
            throw std::runtime_error(failure);
        }
        return code;
    }

    double least_gain_db(int direction) const
    {
        return model.gains[direction][0].min_db + model.overall_offset_db[direction];
    }

    const cabcsim_settings &settings(int direction) const
    {
        return *cabcsim_settings_of(radio, direction);
    }

    // An unknown name gives the index of the empty entry that ends the list.
    size_t gain_index(int direction, const std::string &name) const
    {
        size_t index = 0;
        while (model.gains[direction][index].name != nullptr &&
               name != model.gains[direction][index].name) {
            index++;
        }
        return index;
    }

    std::unique_ptr<cabcsim, void (*)(cabcsim *)> owner;
    cabcsim *radio;
    const cabcsim_model &model;
};

SoapySDR::KwargsList find(const Kwargs &arguments)
{
    // Only a search for any radio, or for this one by name, finds it: "serial=..." must not.
    if (!arguments.empty() && arguments.count("driver") == 0) {
        return {};
    }
    Kwargs found = arguments;
    found["label"] = "cabc's virtual radio";
    return {found};
}

SoapySDR::Device *make(const Kwargs &arguments)
{
    return new VirtualRadio(arguments);
}

const SoapySDR::Registry registry("cabcsim", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
