/* Wi-Fi as one of cabc's waveforms: from the configuration to its transmitter and receiver. */
#include "waveform/waveform.h"

#include "wifi/format/ampdu.h"
#include "wifi/ofdm/report.h"
#include "wifi/receiver.h"
#include "wifi/transmit/transmitter.h"

#include <stdlib.h>

/* SIFS in the 2.4 GHz band: 10 us at 20 MS/s. */
static const double SHORTEST_GAP_SAMPLES = 200;

struct sender {
    struct cabc_wifi_transmitter *transmitter;
    struct cabc_wifi_config config;
    unsigned scrambler_seed;
    uint8_t ampdu[WIFI_MAX_BYTES];
};

static struct cabc_wifi_mode mode_of(const struct cabc_wifi_config *config)
{
    const bool aggregated = config->aggregate > 1;
    const size_t length = (size_t)config->length;
    return (struct cabc_wifi_mode){
        .rate = (unsigned)config->phy_rate,
        .bytes = aggregated ? cabc_ampdu_bytes((size_t)config->aggregate, length) : length,
        .short_guard = config->short_guard,
        .aggregated = aggregated,
    };
}

static enum cabc_status check(const struct cabc_wifi_config *config, struct cabc_error *error)
{
    const struct cabc_wifi_mode mode = mode_of(config);
    if (!cabc_wifi_is_ht(&mode) && (mode.short_guard || mode.aggregated)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s is part of 802.11n; set wifi.phy_rate to one of mcs0 to mcs7",
                         mode.short_guard ? "wifi.short_guard" : "wifi.aggregate");
    }
    if ((!cabc_wifi_is_ht(&mode) || mode.aggregated) && config->length > WIFI_MAX_LEGACY_BYTES) {
        return CABC_FAIL(error, CABC_INVALID,
                         "a frame %s holds at most %d bytes; lower wifi.length",
                         mode.aggregated ? "in an A-MPDU" : "of 802.11a/g", WIFI_MAX_LEGACY_BYTES);
    }
    if (mode.bytes > WIFI_MAX_BYTES || cabc_wifi_samples(&mode) > WIFI_MAX_SAMPLES) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%zu bytes at this rate exceed the longest Wi-Fi packet (5484 us); lower "
                         "wifi.length or wifi.aggregate, or raise wifi.phy_rate",
                         mode.bytes);
    }
    return CABC_OK;
}

static enum cabc_status describe(const struct cabc_config *config,
                                 struct cabc_waveform_timing *timing, struct cabc_error *error)
{
    const enum cabc_status status = check(&config->wifi, error);
    if (status != CABC_OK) {
        return status;
    }
    const struct cabc_wifi_mode mode = mode_of(&config->wifi);
    const double rate_hz = 1e6 * (double)config->wifi.bandwidth_mhz;
    *timing = (struct cabc_waveform_timing){
        .rate_hz = rate_hz,
        .occupied_hz = rate_hz * (2 * WIFI_HT_EDGE + 1) / WIFI_BINS,
        .chip_samples = WIFI_SYMBOL,
        .quiet_samples = SHORTEST_GAP_SAMPLES,
        .frame_bytes = (size_t)config->wifi.length,
        .frames_per_packet = (size_t)config->wifi.aggregate,
        .packet_samples = cabc_wifi_samples(&mode) + 1,
        .frame = cabc_wifi_describe_mode(&mode, rate_hz),
    };
    return CABC_OK;
}

static void *create_transmitter(const struct cabc_config *config, struct cabc_error *error)
{
    if (check(&config->wifi, error) != CABC_OK) {
        return NULL;
    }
    struct sender *sender = calloc(1, sizeof *sender);
    if (sender == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    sender->config = config->wifi;
    sender->transmitter = cabc_wifi_transmitter_create(error);
    if (sender->transmitter == NULL) {
        free(sender);
        return NULL;
    }
    return sender;
}

static void transmit(void *transmitter, const uint8_t *frames, float complex *samples)
{
    struct sender *sender = transmitter;
    const struct cabc_wifi_mode mode = mode_of(&sender->config);
    if (mode.aggregated) {
        cabc_ampdu_pack(frames, (size_t)sender->config.aggregate, (size_t)sender->config.length,
                        sender->ampdu);
    }
    sender->scrambler_seed = sender->scrambler_seed % WIFI_SCRAMBLER_PERIOD + 1;
    cabc_wifi_transmit(sender->transmitter, &mode, sender->scrambler_seed,
                       mode.aggregated ? sender->ampdu : frames, samples);
}

static void destroy_transmitter(void *transmitter)
{
    struct sender *sender = transmitter;
    if (sender != NULL) {
        cabc_wifi_transmitter_destroy(sender->transmitter);
        free(sender);
    }
}

const struct cabc_waveform cabc_wifi_waveform = {
    .describe = describe,
    .create_transmitter = create_transmitter,
    .transmit = transmit,
    .destroy_transmitter = destroy_transmitter,
    .create_receiver = cabc_wifi_receiver_create,
    .push = cabc_wifi_receiver_push,
    .flush = cabc_wifi_receiver_flush,
    .set_detector = cabc_wifi_receiver_set_detector,
    .destroy_receiver = cabc_wifi_receiver_destroy,
};
