/* Wi-Fi as one of cabc's waveforms: from the configuration to its transmitter and receiver. */
#include "waveform/waveform.h"

#include "base/numeric.h"
#include "wifi/format/scrambler.h"
#include "wifi/receiver.h"
#include "wifi/transmit/transmitter.h"

#include <stdlib.h>

/* SIFS in the 2.4 GHz band: 10 us at 20 MS/s. */
static const double SHORTEST_GAP_SAMPLES = 200;

/* A tag's chip lasts 4 us, whatever the packet's own symbols do. */
static const double CHIP_SAMPLES = 80;

struct sender {
    struct cabc_wifi_transmitter *transmitter;
    struct cabc_wifi_transmission transmission;
    unsigned scrambler_seed;
};

/* The format, MCS and streams that wifi.phy_rate names. */
static struct cabc_ppdu_mode named_mode(unsigned rate)
{
    if (rate >= CABC_PHY_RATE_DSSS) {
        return (struct cabc_ppdu_mode){PPDU_DSSS, .mcs = rate - CABC_PHY_RATE_DSSS};
    }
    if (rate >= CABC_PHY_RATE_HE) {
        return (struct cabc_ppdu_mode){PPDU_HE, .mcs = rate - CABC_PHY_RATE_HE};
    }
    if (rate >= CABC_PHY_RATE_VHT) {
        return (struct cabc_ppdu_mode){PPDU_VHT, .mcs = rate - CABC_PHY_RATE_VHT};
    }
    if (rate >= CABC_PHY_RATE_HT) {
        const unsigned mcs = rate - CABC_PHY_RATE_HT;
        return (struct cabc_ppdu_mode){PPDU_HT, .mcs = mcs % 8, .streams = mcs / 8 + 1};
    }
    return (struct cabc_ppdu_mode){PPDU_LEGACY, .mcs = rate};
}

static struct cabc_ppdu_mode mode_of(const struct cabc_wifi_config *wifi)
{
    struct cabc_ppdu_mode mode = named_mode((unsigned)wifi->phy_rate);
    mode.streams = CABC_MAX(mode.streams, (unsigned)wifi->streams);
    mode.stbc = wifi->stbc ? mode.streams : 0;
    mode.ldpc = wifi->ldpc || cabc_ppdu_modulation(&mode).point_bits == 10;
    mode.beamformed = wifi->beamforming;
    mode.short_preamble = wifi->short_preamble;
    mode.guard = wifi->short_guard           ? PPDU_GUARD_400_NS
                 : wifi->he_guard_ns == 1600 ? PPDU_GUARD_1600_NS
                 : wifi->he_guard_ns == 3200 ? PPDU_GUARD_3200_NS
                                             : PPDU_GUARD_800_NS;
    mode.width = (enum cabc_ppdu_width)(wifi->wide_mhz / 40);
    mode.part = (unsigned)wifi->wide_part;
    const int64_t ltf = wifi->he_ltf > 0 ? wifi->he_ltf : wifi->he_guard_ns == 3200 ? 4 : 2;
    mode.ltf_size = ltf == 1 ? PPDU_LTF_1X : ltf == 2 ? PPDU_LTF_2X : PPDU_LTF_4X;
    mode.midamble_period = (unsigned)wifi->he_midamble;
    mode.extension_samples = (unsigned)(20 * wifi->he_extension_us);
    return mode;
}

static struct cabc_wifi_transmission transmission_of(const struct cabc_config *config)
{
    const struct cabc_ppdu_mode mode = mode_of(&config->wifi);
    /* Beamforming takes two antennas at least. */
    const size_t antennas = (size_t)CABC_MAX(config->source.antennas, 1 + mode.beamformed);
    return (struct cabc_wifi_transmission){
        .mode = mode,
        .frames = (size_t)config->wifi.aggregate,
        .frame_bytes = (size_t)config->wifi.length,
        .antennas = mode.format == PPDU_LEGACY ? 1 : antennas,
        .steering_seed = (uint64_t)config->general.seed,
    };
}

static enum cabc_status describe(const struct cabc_config *config,
                                 struct cabc_waveform_timing *timing, struct cabc_error *error)
{
    const struct cabc_wifi_transmission transmission = transmission_of(config);
    const double rate_hz = 1e6 * (double)config->wifi.bandwidth_mhz;
    struct cabc_wifi_signal signal;
    const enum cabc_status status = cabc_wifi_plan(&transmission, rate_hz, &signal, error);
    if (status != CABC_OK) {
        return status;
    }
    const struct cabc_tone_plan *widest = &cabc_tone_plans[TONES_HT];
    *timing = (struct cabc_waveform_timing){
        .rate_hz = rate_hz,
        .occupied_hz = rate_hz * (2 * widest->highest + 1) / (double)widest->bins,
        .chip_samples = CHIP_SAMPLES,
        .quiet_samples = SHORTEST_GAP_SAMPLES,
        .frame_bytes = transmission.frame_bytes,
        .frames_per_packet = transmission.frames,
        .packet_samples = signal.samples,
        .antennas = signal.antennas,
        .frame = signal.frame,
    };
    return CABC_OK;
}

static void *create_transmitter(const struct cabc_config *config, struct cabc_error *error)
{
    struct cabc_waveform_timing timing;
    if (describe(config, &timing, error) != CABC_OK) {
        return NULL;
    }
    struct sender *sender = calloc(1, sizeof *sender);
    if (sender == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    sender->transmission = transmission_of(config);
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
    sender->scrambler_seed = sender->scrambler_seed % SCRAMBLER_PERIOD + 1;
    cabc_wifi_transmit(sender->transmitter, &sender->transmission, sender->scrambler_seed, frames,
                       samples);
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
