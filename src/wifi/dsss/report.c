#include "wifi/dsss/report.h"

#include "core/format.h"

#include <stdlib.h>
#include <string.h>

enum {
    EDGE = 26, /* the last subcarrier that is shown */
    TAG_CHIP_SYMBOLS = 4,
    TAG_CHIP_SAMPLES = TAG_CHIP_SYMBOLS * DSSS_SYMBOL_SAMPLES,
};

static const double RATE_HZ = 20e6;

/* The share of each chip's phase error by which the next is corrected. */
static const float PHASE_PACE = 0.7f;

struct cabc_frame cabc_dsss_describe_frame(const struct cabc_dsss_packet *packet)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    return (struct cabc_frame){
        .format = CABC_FORMAT_DSSS,
        .mcs = -1,
        .length = mode->bytes,
        .rate_mbps = cabc_dsss_rate_mbps(mode->rate),
        .snr_db = cabc_to_db(packet->snr),
        .cfo_hz = packet->sync.cfo_rad * RATE_HZ / (2 * CABC_PI),
        .power_dbfs = cabc_to_db(fmax(packet->power, 1e-30)),
        .clock_ppm = -1e6 * packet->delay.slope,
        .samples = cabc_dsss_samples(mode),
        .short_preamble = mode->short_preamble,
    };
}

/* From the FFT's order to the events', times a factor. */
static void show(const float complex *spectrum, float factor, float complex shown[DSSS_BINS])
{
    for (int k = -DSSS_BINS / 2; k < DSSS_BINS / 2; k++) {
        shown[k + DSSS_BINS / 2] =
            abs(k) <= EDGE ? factor * spectrum[(k + DSSS_BINS) % DSSS_BINS] : 0;
    }
}

struct channels {
    float complex direct[CABC_MAX_ANTENNAS][DSSS_BINS];
    float complex tag[CABC_MAX_ANTENNAS][DSSS_BINS];
};

/* The mean state of the tag that was heard, if any, over some samples. */
static float mean_state(const struct cabc_tag_receiver *tags, const struct cabc_heard_tag *heard,
                        size_t first, size_t count)
{
    float state = 0;
    if (heard->chip_count > 0) {
        cabc_expected_states(tags, heard->tag, (double)first, (double)count, 1, &state);
    }
    return state;
}

static size_t trained_samples(const struct cabc_dsss_packet *packet)
{
    return cabc_dsss_head_symbols(&packet->sync.mode) * DSSS_SYMBOL_SAMPLES;
}

/* On the scale at which the antennas have equal noise. */
static void describe_channels(const struct cabc_dsss_observer *observer,
                              const struct cabc_tag_receiver *tags,
                              const struct cabc_heard_tag *heard, struct channels *channels)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    const float trained_state = mean_state(tags, heard, 0, trained_samples(packet));
    for (size_t m = 0; m < packet->antennas; m++) {
        _Alignas(64) float complex direct[DSSS_BINS];
        float complex tag[DSSS_BINS] = {0};
        if (heard->chip_count > 0) {
            cabc_tag_response(tags, heard->tag, m, 0, 0, DSSS_BINS, tag);
        }
        cabc_fft_forward(packet->input.fft, packet->chip_response[m], direct);
        for (size_t bin = 0; bin < DSSS_BINS; bin++) {
            direct[bin] =
                direct[bin] / observer->shaper.own_spectrum[bin] - trained_state * tag[bin];
        }
        show(direct, 1, channels->direct[m]);
        show(tag, 1, channels->tag[m]);
    }
}

void cabc_dsss_report_estimates(const struct cabc_dsss_observer *observer,
                                const struct cabc_tag_receiver *tags,
                                const struct cabc_heard_tag *heard, uint64_t sample,
                                struct cabc_sink *sink)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    struct channels channels;
    describe_channels(observer, tags, heard, &channels);
    for (size_t m = 0; m < packet->antennas; m++) {
        const float unscale = cabc_dsss_unscale(&packet->sync, m);
        packet->input.kernels->scale(channels.direct[m], unscale, DSSS_BINS, channels.direct[m]);
        packet->input.kernels->scale(channels.tag[m], unscale, DSSS_BINS, channels.tag[m]);
    }
    const struct cabc_estimates estimates = {
        .antennas = packet->antennas,
        .subcarriers = DSSS_BINS,
        .h_direct = (const float *)channels.direct,
        .h_tag = heard->chip_count > 0 ? (const float *)channels.tag : NULL,
        .tag_level_db = heard->level_db,
        .source_count = packet->shown_count,
        .source = (const float *)packet->shown,
        .chip_count = heard->chip_count,
        .chips = heard->chips,
    };
    cabc_sink_estimates(sink, sample, &estimates);
}

/* One chip of the tag, as a detector for OFDM would want it. */
struct spectra {
    float complex source[DSSS_BINS];
    float complex received[CABC_MAX_ANTENNAS][DSSS_BINS];
};

static void transform(const struct cabc_dsss_packet *packet, const float complex *samples,
                      float complex shown[DSSS_BINS])
{
    _Alignas(64) float complex window[DSSS_BINS];
    _Alignas(64) float complex spectrum[DSSS_BINS];
    memcpy(window, samples, sizeof window);
    cabc_fft_forward(packet->input.fft, window, spectrum);
    show(spectrum, 1 / sqrtf(DSSS_BINS), shown);
}

/* With no cyclic prefix, the window's edges would leave more of the direct path than there is of a
 * tag. So the replica is taken out before the FFT, and put back after it as a product. It holds the
 * tag in its mean state, `replica_state`. */
static void transform_chip(const struct cabc_dsss_observer *observer,
                           const struct channels *channels, float replica_state, size_t offset,
                           float phase_rad, struct spectra *spectra)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    const struct cabc_dsss_replica *replica = &observer->replica;
    transform(packet, observer->source + offset, spectra->source);
    for (size_t m = 0; m < packet->antennas; m++) {
        float complex residual[DSSS_BINS];
        packet->input.kernels->scale(replica->received[m] + offset, cabc_phasor(-phase_rad),
                                     DSSS_BINS, residual);
        packet->input.kernels->add_scaled(replica->direct[m] + offset, -1, DSSS_BINS, residual);
        transform(packet, residual, spectra->received[m]);
        for (size_t k = 0; k < DSSS_BINS; k++) {
            spectra->received[m][k] +=
                (channels->direct[m][k] + replica_state * channels->tag[m][k]) * spectra->source[k];
        }
    }
}

static float phase_error_rad(const struct spectra *spectra, const struct channels *channels,
                             size_t antennas, float state)
{
    float complex sum = 0;
    for (size_t m = 0; m < antennas; m++) {
        for (size_t k = 0; k < DSSS_BINS; k++) {
            const float complex channel = channels->direct[m][k] + state * channels->tag[m][k];
            sum += spectra->received[m][k] * conjf(channel * spectra->source[k]);
        }
    }
    return cargf(sum);
}

void cabc_dsss_report_symbols(struct cabc_dsss_observer *observer, size_t symbols,
                              const struct cabc_tag_receiver *tags,
                              const struct cabc_heard_tag *heard, bool fcs_ok, uint64_t sample,
                              struct cabc_sink *sink)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    const struct cabc_dsss_replica *replica = &observer->replica;
    struct channels channels;
    struct spectra spectra;
    describe_channels(observer, tags, heard, &channels);
    struct cabc_symbols event = {
        .count = CABC_MAX(symbols / TAG_CHIP_SYMBOLS, CABC_TAG_LEAD_CHIPS) - CABC_TAG_LEAD_CHIPS,
        .antennas = packet->antennas,
        .subcarriers = DSSS_BINS,
        .received = (const float *)spectra.received,
        .h_direct = (const float *)channels.direct,
        .h_tag = heard->chip_count > 0 ? (const float *)channels.tag : NULL,
        .source = (const float *)spectra.source,
        .noise_power = 1 / packet->snr,
        .fcs_ok = fcs_ok,
    };
    float phase_rad = 0;
    cabc_dsss_observer_start(observer, symbols);
    while (cabc_dsss_observer_next(observer)) {
        const size_t first = replica->first * DSSS_SYMBOL_SAMPLES;
        const size_t count = replica->count * DSSS_SYMBOL_SAMPLES;
        const float replica_state = replica->is_fitted
                                        ? mean_state(tags, heard, first, count)
                                        : mean_state(tags, heard, 0, trained_samples(packet));
        for (size_t at = TAG_CHIP_SAMPLES - DSSS_BINS; at + DSSS_BINS <= count;
             at += TAG_CHIP_SAMPLES) {
            transform_chip(observer, &channels, replica_state, at, phase_rad, &spectra);
            phase_rad +=
                PHASE_PACE * phase_error_rad(&spectra, &channels, packet->antennas,
                                             mean_state(tags, heard, first + at, DSSS_BINS));
            if (first + at >= CABC_TAG_LEAD_CHIPS * TAG_CHIP_SAMPLES) {
                event.index = event.chip = (first + at) / TAG_CHIP_SAMPLES - CABC_TAG_LEAD_CHIPS;
                cabc_sink_symbols(sink, sample, &event);
            }
        }
    }
}
