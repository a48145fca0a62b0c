#include "radio/radio.h"

#include "base/number.h"
#include "base/numeric.h"
#include "radio/gains.h"
#include "receiver/waveforms.h"

#include <SoapySDR/Formats.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* A synthesiser lands within some hertz of what is asked, and a rate within rounding. */
static const double FREQ_TOLERANCE_HZ = 5e3;
static const double RATE_TOLERANCE = 1e-7;

/* Channels of one USRP start together only on a command that is timed ahead. */
static const double TIMED_START_S = 0.1;

static const double GAIN_STEP_DB = 4;
static const int64_t VIRTUAL_WIFI_CHANNEL = 6;

double cabc_wifi_channel_hz(int64_t channel)
{
    if (channel >= 1 && channel <= 14) {
        return channel == 14 ? 2484e6 : 2407e6 + 5e6 * (double)channel;
    }
    return channel >= 32 && channel <= 185 ? 5000e6 + 5e6 * (double)channel : 0;
}

enum cabc_status cabc_centre_frequency(const struct cabc_config *config, double offset_hz,
                                       double *freq_hz, struct cabc_error *error)
{
    const int64_t channel = config->radio.wifi_channel;
    const double centre_hz =
        channel != 0 ? cabc_wifi_channel_hz(channel) - offset_hz : config->general.freq_hz;
    if (channel != 0 && cabc_wifi_channel_hz(channel) == 0) {
        return CABC_FAIL(error, CABC_INVALID,
                         "there is no Wi-Fi channel %d; they are 1 to 14 and 32 to 185",
                         (int)channel);
    }
    if (config->general.freq_hz > 0 && config->general.freq_hz != centre_hz) {
        return CABC_FAIL(error, CABC_INVALID,
                         "the frequency and Wi-Fi channel %d disagree; give only one of them",
                         (int)channel);
    }
    *freq_hz = centre_hz;
    return CABC_OK;
}

static enum cabc_status choose_frequency(struct cabc_radio *radio, const struct cabc_config *config,
                                         struct cabc_error *error)
{
    const double offset_hz = radio->direction == SOAPY_SDR_RX ? config->input.offset_hz : 0;
    if (cabc_centre_frequency(config, offset_hz, &radio->freq_hz, error) != CABC_OK) {
        return CABC_INVALID;
    }
    if (radio->freq_hz == 0 && radio->direction == SOAPY_SDR_TX) {
        return CABC_FAIL(error, CABC_INVALID,
                         "tx has no default frequency; name one on which you may transmit, with "
                         "--freq or --channel");
    }
    if (radio->freq_hz == 0 && cabc_soapy_is_virtual(config->radio.device)) {
        radio->freq_hz = cabc_wifi_channel_hz(VIRTUAL_WIFI_CHANNEL);
    }
    return CABC_OK;
}

static enum cabc_status refused(const struct cabc_radio *radio, const char *what,
                                struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_FAILED, "%s: cannot set %s: %s", radio->name, what,
                     SoapySDRDevice_lastError());
}

/* Drivers ignore a name that they do not know. */
static enum cabc_status check_name(const struct cabc_radio *radio, const char *what,
                                   const char *name, char **names, size_t count,
                                   struct cabc_error *error)
{
    char known[200];
    if (!cabc_soapy_take_names(names, count, name, known, sizeof known)) {
        return CABC_FAIL(error, CABC_INVALID, "%s has no %s \"%s\"; it has %s", radio->name, what,
                         name, known);
    }
    return CABC_OK;
}

static enum cabc_status set_clock(const struct cabc_radio *radio, struct cabc_error *error)
{
    const char *source = radio->config.clock_source;
    if (source[0] == '\0') {
        return CABC_OK;
    }
    size_t count = 0;
    char **names = SoapySDRDevice_listClockSources(radio->device, &count);
    if (check_name(radio, "clock source", source, names, count, error) != CABC_OK) {
        return CABC_INVALID;
    }
    return SoapySDRDevice_setClockSource(radio->device, source) == 0
               ? CABC_OK
               : refused(radio, "the clock source", error);
}

static enum cabc_status set_antenna(const struct cabc_radio *radio, size_t channel,
                                    struct cabc_error *error)
{
    const char *antenna =
        radio->direction == SOAPY_SDR_RX ? radio->config.antenna : radio->config.tx_antenna;
    if (antenna[0] == '\0') {
        return CABC_OK;
    }
    size_t count = 0;
    char **names = SoapySDRDevice_listAntennas(radio->device, radio->direction, channel, &count);
    if (check_name(radio, "antenna", antenna, names, count, error) != CABC_OK) {
        return CABC_INVALID;
    }
    return SoapySDRDevice_setAntenna(radio->device, radio->direction, channel, antenna) == 0
               ? CABC_OK
               : refused(radio, "the antenna", error);
}

/* A driver may settle on another rate, which the resampler makes good if it is high enough. The
 * filter comes second, since setting the rate narrows a HackRF's. */
static enum cabc_status set_rate(struct cabc_radio *radio, size_t channel, double occupied_hz,
                                 struct cabc_error *error)
{
    const double asked_hz = radio->rate_hz;
    if (SoapySDRDevice_setSampleRate(radio->device, radio->direction, channel, asked_hz) != 0) {
        return refused(radio, "the sample rate", error);
    }
    const double rate_hz = SoapySDRDevice_getSampleRate(radio->device, radio->direction, channel);
    radio->rate_hz = fabs(rate_hz / asked_hz - 1) < RATE_TOLERANCE ? asked_hz : rate_hz;
    if (!(radio->rate_hz > occupied_hz)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s runs at %sS/s when asked for %sS/s, too slow for this waveform; try a "
                         "higher --rate",
                         radio->name, cabc_format_si(rate_hz).text, cabc_format_si(asked_hz).text);
    }
    const double bandwidth_hz = radio->config.bandwidth_hz > 0
                                    ? radio->config.bandwidth_hz
                                    : radio->rate_hz + 2 * fabs(radio->config.lo_offset_hz);
    const bool failed =
        SoapySDRDevice_setBandwidth(radio->device, radio->direction, channel, bandwidth_hz) != 0;
    return failed && radio->config.bandwidth_hz > 0 ? refused(radio, "the bandwidth", error)
                                                    : CABC_OK;
}

/* Only a radio with a digital stage after its oscillator can tune aside; the others just mistune.
 */
static enum cabc_status set_frequency(const struct cabc_radio *radio, size_t channel,
                                      struct cabc_error *error)
{
    SoapySDRKwargs tuning = {0};
    if (radio->config.lo_offset_hz != 0) {
        char stages[64];
        size_t count = 0;
        char **names =
            SoapySDRDevice_listFrequencies(radio->device, radio->direction, channel, &count);
        if (!cabc_soapy_take_names(names, count, "BB", stages, sizeof stages)) {
            return CABC_FAIL(
                error, CABC_INVALID,
                "%s cannot tune aside; leave radio.lo_offset_mhz out, as cabc removes DC by itself",
                radio->name);
        }
        SoapySDRKwargs_set(&tuning, "OFFSET", cabc_format_number(radio->config.lo_offset_hz).text);
    }
    const int failed = SoapySDRDevice_setFrequency(radio->device, radio->direction, channel,
                                                   radio->freq_hz, &tuning);
    const enum cabc_status status = failed != 0 ? refused(radio, "the frequency", error) : CABC_OK;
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

static enum cabc_status set_up_stream(struct cabc_radio *radio, struct cabc_error *error)
{
    double full_scale = 0;
    char *native =
        SoapySDRDevice_getNativeStreamFormat(radio->device, radio->direction, 0, &full_scale);
    radio->format = CABC_CF32;
    for (enum cabc_sample_format format = CABC_CS16; native != NULL && format <= CABC_CU8;
         format++) {
        /* Twelve bits in sixteen would hide clipping, and overflow when sent. */
        const bool fills = format != CABC_CS16 || full_scale > INT16_MAX / 2.0 + 1;
        radio->format = fills && strcasecmp(native, cabc_sample_format_name(format)) == 0
                            ? format
                            : radio->format;
    }
    const size_t channels[CABC_MAX_ANTENNAS] = {0, 1, 2, 3, 4, 5, 6, 7};
    radio->stream = SoapySDRDevice_setupStream(radio->device, radio->direction,
                                               radio->format == CABC_CF32 ? SOAPY_SDR_CF32 : native,
                                               channels, radio->channels, NULL);
    const enum cabc_status status =
        radio->stream == NULL ? refused(radio, "up a stream", error) : CABC_OK;
    SoapySDR_free(native);
    radio->mtu = status == CABC_OK
                     ? CABC_MAX(SoapySDRDevice_getStreamMTU(radio->device, radio->stream), 1)
                     : 0;
    return status;
}

static enum cabc_status configure(struct cabc_radio *radio, double occupied_hz,
                                  struct cabc_error *error)
{
    const size_t available = SoapySDRDevice_getNumChannels(radio->device, radio->direction);
    if (available < radio->channels) {
        return CABC_FAIL(error, CABC_INVALID, "%s has %zu %s channel(s), not %zu", radio->name,
                         available, radio->direction == SOAPY_SDR_RX ? "receive" : "transmit",
                         radio->channels);
    }
    if (radio->freq_hz == 0) {
        return CABC_FAIL(error, CABC_INVALID, "say where to listen, with --freq HZ or --channel N");
    }
    enum cabc_status status = set_clock(radio, error);
    for (size_t channel = 0; channel < radio->channels; channel++) {
        status = status != CABC_OK ? status : set_antenna(radio, channel, error);
        status = status != CABC_OK ? status : set_rate(radio, channel, occupied_hz, error);
        status = status != CABC_OK ? status : set_frequency(radio, channel, error);
    }
    status = status != CABC_OK ? status : cabc_radio_set_gains(radio, error);
    return status != CABC_OK ? status : set_up_stream(radio, error);
}

enum cabc_status cabc_radio_open(struct cabc_radio *radio, const struct cabc_config *config,
                                 int direction, struct cabc_error *error)
{
    const bool receives = direction == SOAPY_SDR_RX;
    *radio = (struct cabc_radio){
        .config = config->radio,
        .direction = direction,
        .channels = receives ? (size_t)config->general.channels : 1,
        .has_gain = cabc_config_given(config, receives ? "radio.gain_db" : "radio.tx_gain_db"),
    };
    struct cabc_waveform_timing timing;
    if (cabc_waveform_of(config)->describe(config, &timing, error) != CABC_OK ||
        choose_frequency(radio, config, error) != CABC_OK) {
        return CABC_INVALID;
    }
    radio->rate_hz = config->general.rate_hz > 0 ? config->general.rate_hz : timing.rate_hz;
    radio->device = cabc_soapy_open(config, config->radio.device, error);
    if (radio->device == NULL) {
        return error->status;
    }
    char *hardware = SoapySDRDevice_getHardwareKey(radio->device);
    snprintf(radio->name, sizeof radio->name, "%s",
             hardware != NULL && hardware[0] != '\0' ? hardware : "the radio");
    SoapySDR_free(hardware);
    return configure(radio, timing.occupied_hz, error);
}

enum cabc_status cabc_radio_start(struct cabc_radio *radio, double *wait_s,
                                  struct cabc_error *error)
{
    const bool timed = radio->channels > 1 && SoapySDRDevice_hasHardwareTime(radio->device, "");
    const long long at_ns =
        timed ? SoapySDRDevice_getHardwareTime(radio->device, "") + llround(1e9 * TIMED_START_S)
              : 0;
    const int code = SoapySDRDevice_activateStream(radio->device, radio->stream,
                                                   timed ? SOAPY_SDR_HAS_TIME : 0, at_ns, 0);
    if (code != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot start its stream: %s", radio->name,
                         SoapySDR_errToStr(code));
    }
    radio->active = true;
    *wait_s = timed ? TIMED_START_S : 0;
    /* A HackRF's amplifier only listens once the stream runs. */
    return cabc_radio_set_gains(radio, error);
}

void cabc_radio_stop(struct cabc_radio *radio)
{
    if (radio->active) {
        SoapySDRDevice_deactivateStream(radio->device, radio->stream, 0, 0);
        radio->active = false;
    }
}

void cabc_radio_close(struct cabc_radio *radio)
{
    cabc_radio_stop(radio);
    if (radio->stream != NULL) {
        SoapySDRDevice_closeStream(radio->device, radio->stream);
    }
    if (radio->device != NULL) {
        SoapySDRDevice_unmake(radio->device);
    }
    radio->stream = NULL;
    radio->device = NULL;
}

double cabc_radio_step_gain(struct cabc_radio *radio, int steps)
{
    const SoapySDRRange range = SoapySDRDevice_getGainRange(radio->device, radio->direction, 0);
    const double gain_db =
        SoapySDRDevice_getGain(radio->device, radio->direction, 0) + GAIN_STEP_DB * steps;
    radio->config.gain_db = CABC_CLAMP(gain_db, range.minimum, range.maximum);
    radio->config.gains[0] = '\0';
    radio->has_gain = true;
    cabc_radio_set_gains(radio, NULL);
    return SoapySDRDevice_getGain(radio->device, radio->direction, 0);
}
