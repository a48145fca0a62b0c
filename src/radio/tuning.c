#include "radio/tuning.h"

#include "base/number.h"
#include "base/numeric.h"

/* A synthesiser lands within some hertz of what is asked, and a rate within rounding. */
static const double FREQ_TOLERANCE_HZ = 5e3;
static const double RATE_TOLERANCE = 1e-7;

/* Frees the ranges. A driver that advertises none is not checked. */
static enum cabc_status check_span(const struct cabc_radio *radio, SoapySDRRange *ranges,
                                   size_t count, double value, const char *unit, const char *remedy,
                                   struct cabc_error *error)
{
    const SoapySDRRange span = cabc_soapy_take_span(ranges, count);
    if (count > 0 && (value < span.minimum || value > span.maximum * (1 + RATE_TOLERANCE))) {
        return CABC_FAIL(error, CABC_INVALID, "%s covers %s%s to %s%s, not %s%s; %s", radio->name,
                         cabc_format_si(span.minimum).text, unit, cabc_format_si(span.maximum).text,
                         unit, cabc_format_si(value).text, unit, remedy);
    }
    return CABC_OK;
}

/* A driver may settle on another rate, which the resampler makes good if it is high enough. One
 * that refuses the request or just repeats it is held to its range. That is asked for only
 * afterwards, as a B2xx's follows its master clock. */
static enum cabc_status set_rate(struct cabc_radio *radio, size_t channel, double occupied_hz,
                                 struct cabc_error *error)
{
    const double asked_hz = radio->rate_hz;
    const enum cabc_status status =
        SoapySDRDevice_setSampleRate(radio->device, radio->direction, channel, asked_hz) == 0
            ? CABC_OK
            : cabc_soapy_refused(radio->name, "the sample rate", error);
    const double rate_hz = SoapySDRDevice_getSampleRate(radio->device, radio->direction, channel);
    if (status != CABC_OK || fabs(rate_hz / asked_hz - 1) < RATE_TOLERANCE) {
        size_t count = 0;
        SoapySDRRange *ranges =
            SoapySDRDevice_getSampleRateRange(radio->device, radio->direction, channel, &count);
        if (check_span(radio, ranges, count, asked_hz, "S/s", "choose another --rate or --waveform",
                       error) != CABC_OK) {
            return CABC_INVALID;
        }
    } else {
        radio->rate_hz = rate_hz;
    }
    if (status == CABC_OK && !(radio->rate_hz > occupied_hz)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s runs at %sS/s when asked for %sS/s, too slow for this waveform; try a "
                         "higher --rate",
                         radio->name, cabc_format_si(rate_hz).text, cabc_format_si(asked_hz).text);
    }
    return status;
}

/* After the rate, since setting that narrows a HackRF's filter. */
static enum cabc_status set_bandwidth(const struct cabc_radio *radio, size_t channel,
                                      struct cabc_error *error)
{
    const bool given = radio->config.bandwidth_hz > 0;
    const double bandwidth_hz =
        given ? radio->config.bandwidth_hz : radio->rate_hz + 2 * fabs(radio->config.lo_offset_hz);
    const bool failed =
        SoapySDRDevice_setBandwidth(radio->device, radio->direction, channel, bandwidth_hz) != 0;
    return failed && given ? cabc_soapy_refused(radio->name, "the bandwidth", error) : CABC_OK;
}

/* How far from its oscillator the radio's converter reaches: half of the master clock. */
static double digital_reach_hz(const struct cabc_radio *radio, size_t channel)
{
    size_t count = 0;
    SoapySDRRange *ranges = SoapySDRDevice_getFrequencyRangeComponent(
        radio->device, radio->direction, channel, "BB", &count);
    return cabc_soapy_take_span(ranges, count).maximum;
}

/* Only a radio with a digital stage after its oscillator can tune aside; the others just mistune.
 * The whole signal must stay within that stage's reach. At 20 MS/s a B2xx chooses a master clock
 * that leaves no room, but with one channel it can run twice as fast. */
static enum cabc_status make_room_for_offset(struct cabc_radio *radio, size_t channel,
                                             double occupied_hz, struct cabc_error *error)
{
    static const char remedy[] = "leave radio.lo_offset_mhz out, as cabc removes DC by itself";
    char stages[64];
    size_t count = 0;
    char **names = SoapySDRDevice_listFrequencies(radio->device, radio->direction, channel, &count);
    if (!cabc_soapy_take_names(names, count, "BB", stages, sizeof stages)) {
        return CABC_FAIL(error, CABC_INVALID, "%s cannot tune aside; %s", radio->name, remedy);
    }
    const double needed_hz = fabs(radio->config.lo_offset_hz) + occupied_hz / 2;
    const double reach_hz = digital_reach_hz(radio, channel);
    if (reach_hz < needed_hz && needed_hz <= 2 * reach_hz && radio->channels == 1 &&
        SoapySDRDevice_setMasterClockRate(radio->device, 4 * reach_hz) == 0) {
        const enum cabc_status status = set_rate(radio, channel, occupied_hz, error);
        if (status != CABC_OK) {
            return status;
        }
    }
    if (digital_reach_hz(radio, channel) < needed_hz) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: an LO offset of %sHz needs a master clock of %.1f MHz, more than it "
                         "has with %zu channel(s); %s",
                         radio->name, cabc_format_si(radio->config.lo_offset_hz).text,
                         2 * needed_hz / 1e6, radio->channels, remedy);
    }
    return CABC_OK;
}

static enum cabc_status set_frequency(const struct cabc_radio *radio, size_t channel,
                                      struct cabc_error *error)
{
    size_t count = 0;
    SoapySDRRange *ranges =
        SoapySDRDevice_getFrequencyRange(radio->device, radio->direction, channel, &count);
    if (check_span(radio, ranges, count, radio->freq_hz, "Hz", "choose another --freq or --channel",
                   error) != CABC_OK) {
        return CABC_INVALID;
    }
    SoapySDRKwargs tuning = {0};
    if (radio->config.lo_offset_hz != 0) {
        SoapySDRKwargs_set(&tuning, "OFFSET", cabc_format_number(radio->config.lo_offset_hz).text);
    }
    const int failed = SoapySDRDevice_setFrequency(radio->device, radio->direction, channel,
                                                   radio->freq_hz, &tuning);
    const enum cabc_status status =
        failed != 0 ? cabc_soapy_refused(radio->name, "the frequency", error) : CABC_OK;
    SoapySDRKwargs_clear(&tuning);
    const double tuned_hz = SoapySDRDevice_getFrequency(radio->device, radio->direction, channel);
    if (status == CABC_OK && !(fabs(tuned_hz - radio->freq_hz) < FREQ_TOLERANCE_HZ)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s tuned to %sHz when asked for %sHz; see its range in `cabc devices`",
                         radio->name, cabc_format_si(tuned_hz).text,
                         cabc_format_si(radio->freq_hz).text);
    }
    return status;
}

enum cabc_status cabc_radio_tune(struct cabc_radio *radio, size_t channel, double occupied_hz,
                                 struct cabc_error *error)
{
    enum cabc_status status = set_rate(radio, channel, occupied_hz, error);
    if (status == CABC_OK && radio->config.lo_offset_hz != 0) {
        status = make_room_for_offset(radio, channel, occupied_hz, error);
    }
    status = status != CABC_OK ? status : set_bandwidth(radio, channel, error);
    return status != CABC_OK ? status : set_frequency(radio, channel, error);
}
