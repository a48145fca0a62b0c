#include "wifi/dsss/report.h"

#include "wifi/dsss/modulator.h"

enum {
    /* The channel is shown on the subcarriers of 802.11a/g. */
    BINS = 64,
    EDGE = 26,
};

static const double RATE_HZ = 20e6;

struct cabc_frame cabc_dsss_describe_frame(const struct cabc_dsss_packet *packet)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    return (struct cabc_frame){
        .format = CABC_FORMAT_DSSS,
        .mcs = -1,
        .rate_mbps = cabc_dsss_rate_mbps(mode->rate),
        .snr_db = cabc_to_db(packet->snr),
        .cfo_hz = packet->sync.cfo_rad * RATE_HZ / (2 * CABC_PI),
        .power_dbfs = cabc_to_db(fmax(packet->power, 1e-30)),
        .clock_ppm = -1e6 * packet->delay.slope,
        .samples = cabc_dsss_samples(mode),
        .short_preamble = mode->short_preamble,
    };
}

/* The spectrum of our own chip, against which a channel is measured. */
static float complex pulse_spectrum(int subcarrier)
{
    float complex sum = 0;
    const float complex step = cabc_phasor(2 * CABC_PI_F * (float)subcarrier / BINS);
    for (int n = DSSS_HALF_SYMBOL; n >= -DSSS_HALF_SYMBOL; n--) {
        sum = sum * conjf(step) + cabc_dsss_pulse(n * DSSS_SAMPLE_TICKS);
    }
    return sum * cabc_phasor(2 * CABC_PI_F * (float)subcarrier * DSSS_HALF_SYMBOL / BINS);
}

void cabc_dsss_report_estimates(const struct cabc_dsss_packet *packet, const struct cabc_cck *cck,
                                const struct cabc_tag_receiver *tags,
                                const struct cabc_heard_tag *heard, uint64_t sample,
                                struct cabc_sink *sink)
{
    float complex h_direct[CABC_MAX_ANTENNAS][BINS] = {0};
    float complex h_tag[CABC_MAX_ANTENNAS][BINS] = {0};
    for (size_t m = 0; m < packet->antennas; m++) {
        _Alignas(64) float complex chip[CCK_SAMPLE_BINS];
        float complex tag[BINS] = {0};
        cabc_cck_chip_spectrum(cck, packet, m, chip);
        if (heard->chip_count > 0) {
            cabc_tag_response(tags, heard->tag, m, 0, 0, BINS, tag);
        }
        const float unscale = packet->sync.scale[m] > 0 ? 1 / packet->sync.scale[m] : 0;
        for (int k = -EDGE; k <= EDGE; k++) {
            const int bin = (k + BINS) % BINS;
            h_direct[m][k + BINS / 2] =
                unscale * chip[bin * CCK_SAMPLE_BINS / BINS] / pulse_spectrum(k);
            h_tag[m][k + BINS / 2] = unscale * tag[bin];
        }
    }
    const struct cabc_estimates estimates = {
        .antennas = packet->antennas,
        .subcarriers = BINS,
        .h_direct = (const float *)h_direct,
        .h_tag = heard->chip_count > 0 ? (const float *)h_tag : NULL,
        .tag_level_db = heard->level_db,
        .source_count = packet->shown_count,
        .source = (const float *)packet->shown,
        .chip_count = heard->chip_count,
        .chips = heard->chips,
    };
    cabc_sink_estimates(sink, sample, &estimates);
}
