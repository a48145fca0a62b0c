#include "radio/radio.h"

#include "base/numeric.h"
#include "radio/gains.h"
#include "radio/tuning.h"
#include "receiver/waveforms.h"

#include <SoapySDR/Formats.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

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
    if (radio->freq_hz == 0 && radio->is_virtual) {
        radio->freq_hz = cabc_wifi_channel_hz(VIRTUAL_WIFI_CHANNEL);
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
    if (cabc_soapy_check_name(radio->name, "clock source", source, names, count, error) !=
        CABC_OK) {
        return CABC_INVALID;
    }
    return SoapySDRDevice_setClockSource(radio->device, source) == 0
               ? CABC_OK
               : cabc_soapy_refused(radio->name, "the clock source", error);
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
    if (cabc_soapy_check_name(radio->name, "antenna", antenna, names, count, error) != CABC_OK) {
        return CABC_INVALID;
    }
    return SoapySDRDevice_setAntenna(radio->device, radio->direction, channel, antenna) == 0
               ? CABC_OK
               : cabc_soapy_refused(radio->name, "the antenna", error);
}

/* The radio's own format if cabc has it, and floats otherwise. Also floats for twelve bits in
 * sixteen, which would hide clipping, and overflow when sent. */
static enum cabc_sample_format stream_format(const char *native, double full_scale)
{
    for (enum cabc_sample_format format = CABC_CS16; native != NULL && format <= CABC_CU8;
         format++) {
        const bool fills = format != CABC_CS16 || full_scale > INT16_MAX / 2.0 + 1;
        if (fills && strcasecmp(native, cabc_sample_format_name(format)) == 0) {
            return format;
        }
    }
    return CABC_CF32;
}

static enum cabc_status set_up_stream(struct cabc_radio *radio, struct cabc_error *error)
{
    double full_scale = 0;
    char *native =
        SoapySDRDevice_getNativeStreamFormat(radio->device, radio->direction, 0, &full_scale);
    radio->format = stream_format(native, full_scale);
    const size_t channels[CABC_MAX_ANTENNAS] = {0, 1, 2, 3, 4, 5, 6, 7};
    const char *arguments = radio->driver->stream_arguments[radio->direction];
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(arguments != NULL ? arguments : "");
    radio->stream = SoapySDRDevice_setupStream(radio->device, radio->direction,
                                               radio->format == CABC_CF32 ? SOAPY_SDR_CF32 : native,
                                               channels, radio->channels, &parsed);
    const enum cabc_status status =
        radio->stream == NULL ? CABC_FAIL(error, CABC_FAILED, "%s: cannot set up a stream: %s",
                                          radio->name, SoapySDRDevice_lastError())
                              : CABC_OK;
    SoapySDRKwargs_clear(&parsed);
    SoapySDR_free(native);
    radio->max_value = full_scale > 1 ? (float)(1 - 1 / full_scale) : 1;
    radio->mtu = status == CABC_OK
                     ? CABC_MAX(SoapySDRDevice_getStreamMTU(radio->device, radio->stream), 1)
                     : 0;
    return status;
}

static enum cabc_status configure(struct cabc_radio *radio, double occupied_hz,
                                  struct cabc_error *error)
{
    const size_t available = SoapySDRDevice_getNumChannels(radio->device, radio->direction);
    if (radio->direction == SOAPY_SDR_TX) {
        radio->channels = CABC_CLAMP(available, 1, radio->channels);
    }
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
        status = status != CABC_OK ? status : cabc_radio_tune(radio, channel, occupied_hz, error);
    }
    status = status != CABC_OK ? status : cabc_radio_set_gains(radio, error);
    return status != CABC_OK ? status : set_up_stream(radio, error);
}

/* An RTL-SDR's hardware goes by the name of its tuner chip. */
static void identify(struct cabc_radio *radio)
{
    radio->driver = cabc_soapy_driver(radio->device);
    radio->has_timestamps =
        SoapySDRDevice_hasHardwareTime(radio->device, "") && !radio->driver->false_timestamps;
    char *key = SoapySDRDevice_getHardwareKey(radio->device);
    const char *hardware = key != NULL && key[0] != '\0' ? key : "the radio";
    const char *product = radio->driver->product;
    if (product != NULL && strcasestr(hardware, product) == NULL) {
        snprintf(radio->name, sizeof radio->name, "%s %s", product, hardware);
    } else {
        snprintf(radio->name, sizeof radio->name, "%s", hardware);
    }
    radio->has_r820t = strcmp(hardware, "R820T") == 0 || strcmp(hardware, "R828D") == 0;
    SoapySDR_free(key);
}

enum cabc_status cabc_radio_open(struct cabc_radio *radio, const struct cabc_config *config,
                                 int direction, size_t channels, struct cabc_error *error)
{
    const bool receives = direction == SOAPY_SDR_RX;
    *radio = (struct cabc_radio){
        .config = config->radio,
        .direction = direction,
        .channels = channels,
        .has_gain = cabc_config_given(config, receives ? "radio.gain_db" : "radio.tx_gain_db"),
        .gain_db = receives ? config->radio.gain_db : config->radio.tx_gain_db,
        .is_virtual = cabc_soapy_is_virtual(config->radio.device),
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
    identify(radio);
    return configure(radio, timing.occupied_hz, error);
}

enum cabc_status cabc_radio_start(struct cabc_radio *radio, double lead_s, struct cabc_error *error)
{
    const bool timed =
        radio->direction == SOAPY_SDR_RX && radio->channels > 1 && radio->has_timestamps;
    const long long at_ns =
        timed ? SoapySDRDevice_getHardwareTime(radio->device, "") + llround(1e9 * lead_s) : 0;
    if (SoapySDRDevice_activateStream(radio->device, radio->stream, timed ? SOAPY_SDR_HAS_TIME : 0,
                                      at_ns, 0) != 0) {
        return cabc_radio_lost(radio, "cannot start its stream", error);
    }
    radio->active = true;
    /* A HackRF's amplifier can be switched only while the stream runs. */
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

enum cabc_status cabc_radio_lost(const struct cabc_radio *radio, const char *symptom,
                                 struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_FAILED,
                     "%s %s; was it unplugged? Reconnect it, with a short cable and no hub",
                     radio->name, symptom);
}

enum cabc_status cabc_radio_stream_failed(const struct cabc_radio *radio, int code,
                                          struct cabc_error *error)
{
    const char *cause = SoapySDRDevice_lastError();
    if (radio->is_virtual && cause[0] != '\0') {
        return CABC_FAIL(error, CABC_FAILED, "%s", cause);
    }
    char symptom[256];
    snprintf(symptom, sizeof symptom, "stopped with %s",
             cause[0] != '\0' ? cause : SoapySDR_errToStr(code));
    return cabc_radio_lost(radio, symptom, error);
}
