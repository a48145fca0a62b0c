#include "wifi/dsss/report.h"

#include "core/format.h"

#include <stdlib.h>

enum {
    EDGE = 26, /* the last subcarrier that is shown */
    TAG_CHIP_SYMBOLS = 4,
    TAG_CHIP_SAMPLES = TAG_CHIP_SYMBOLS * DSSS_SYMBOL_SAMPLES,
};

static const double RATE_HZ = 20e6;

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

static void describe_channels(const struct cabc_dsss_observer *observer,
                              const struct cabc_tag_receiver *tags,
                              const struct cabc_heard_tag *heard, struct channels *channels)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    float trained_state = 0;
    if (heard->chip_count > 0) {
        const size_t trained = cabc_dsss_head_symbols(&packet->sync.mode) * DSSS_SYMBOL_SAMPLES;
        cabc_expected_states(tags, heard->tag, 0, (double)trained, 1, &trained_state);
    }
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
        show(direct, cabc_dsss_unscale(&packet->sync, m), channels->direct[m]);
        show(tag, cabc_dsss_unscale(&packet->sync, m), channels->tag[m]);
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
