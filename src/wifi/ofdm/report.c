#include "wifi/ofdm/report.h"

#include "base/fcs.h"
#include "wifi/format/ampdu.h"

struct cabc_frame cabc_wifi_describe(const struct cabc_wifi_packet *packet, float noise_power,
                                     double rate_hz)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const double noise = (double)noise_power * (double)(channel->bins * channel->antennas);
    struct cabc_frame frame = cabc_ppdu_describe(&packet->layout, rate_hz);
    frame.snr_db = cabc_to_db(cabc_response_energy(channel, &channel->mean) / noise);
    frame.cfo_hz = packet->sync.cfo_rad * rate_hz / (2 * CABC_PI);
    frame.power_dbfs = cabc_to_db(packet->sync.power);
    frame.clock_ppm = -1e6 * packet->sync.drift;
    return frame;
}

void cabc_wifi_report_frames(const struct cabc_wifi_packet *packet, uint64_t sample,
                             const uint8_t *psdu, struct cabc_frame common, bool good_only,
                             struct cabc_sink *sink)
{
    size_t offset = 0;
    for (size_t length; (length = cabc_psdu_next_frame(&packet->layout, psdu, &offset)) > 0;
         offset += length) {
        common.data = psdu + offset;
        common.length = length;
        common.fcs_ok = cabc_fcs_ok(common.data, length);
        if (common.fcs_ok || !good_only) {
            cabc_sink_frame(sink, sample, &common);
        }
    }
}

/* From the lowest frequency up, with the first path at no delay, and as the gain from a source of
 * unit power to the input. */
static void export_response(const struct cabc_wifi_packet *packet, const struct cabc_response *h,
                            float complex *out)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const size_t bins = channel->bins;
    float complex advance[PPDU_MAX_BINS];
    cabc_delay_response(channel->kernels, -packet->sync.backoff, bins, advance);
    for (size_t m = 0; m < packet->antennas; m++) {
        const float scale =
            sqrtf((float)channel->tones->used) / ((float)bins * packet->sync.antenna[m].scale);
        for (size_t bin = 0; bin < bins; bin++) {
            out[m * bins + (bin + bins / 2) % bins] = h->at[m * bins + bin] * advance[bin] * scale;
        }
    }
}

/* Writes the data subcarriers of the symbols kept for display, and returns their number. */
static size_t export_points(const struct cabc_wifi_packet *packet, float complex *points)
{
    const size_t bins = packet->data->bins;
    const size_t symbols =
        packet->pilots_only ? 0 : CABC_MIN(packet->layout.data.symbols, WIFI_SHOWN_VALUES / bins);
    unsigned data_bins[PPDU_MAX_BINS];
    const size_t count = cabc_tones_list_data(packet->data->tones, data_bins);
    for (size_t i = 0; i < symbols * count; i++) {
        points[i] = packet->shown[i / count * bins + data_bins[i % count]];
    }
    return symbols * count;
}

void cabc_wifi_report_estimates(const struct cabc_wifi_packet *packet, uint64_t sample,
                                const struct cabc_heard_tag *tag, struct cabc_sink *sink)
{
    float complex points[WIFI_SHOWN_VALUES];
    float complex h_direct[CABC_MAX_ANTENNAS * PPDU_MAX_BINS];
    float complex h_tag[CABC_MAX_ANTENNAS * PPDU_MAX_BINS];
    struct cabc_estimates estimates = {
        .antennas = packet->antennas,
        .subcarriers = packet->data->bins,
        .h_direct = (const float *)h_direct,
        .source_count = export_points(packet, points),
        .source = (const float *)points,
        .chip_count = tag->chip_count,
        .chips = tag->chips,
    };
    export_response(packet, &packet->data->direct, h_direct);
    if (tag->chip_count > 0) {
        export_response(packet, &packet->data->tag, h_tag);
        estimates.h_tag = (const float *)h_tag;
        estimates.tag_level_db = tag->level_db;
    }
    cabc_sink_estimates(sink, sample, &estimates);
}
