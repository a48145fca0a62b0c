#include "wifi/ofdm/report.h"

#include "base/fcs.h"
#include "core/format.h"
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
                             const struct cabc_ppdu_decoded *decoded, struct cabc_frame common,
                             bool good_only, struct cabc_sink *sink)
{
    const uint8_t *psdu = decoded->psdu;
    size_t offset = 0;
    for (size_t length; (length = cabc_psdu_next_frame(&packet->layout, psdu, &offset)) > 0;
         offset += length) {
        common.data = psdu + offset;
        common.length = length;
        common.fcs_ok = decoded->complete || cabc_fcs_ok(common.data, length);
        if (common.fcs_ok || !good_only) {
            cabc_sink_frame(sink, sample, &common);
        }
    }
}

/* Makes a response the gain from a source of unit power to that antenna's input. */
static float input_scale(const struct cabc_wifi_packet *packet, size_t antenna)
{
    const struct cabc_wifi_channel *channel = packet->data;
    return sqrtf((float)channel->tones->used) /
           ((float)channel->bins * packet->sync.antenna[antenna].scale);
}

/* Writes each antenna's bins times its factor, from the lowest frequency up, and with the first
 * path at no delay. */
static const float *export_bins(const struct cabc_wifi_packet *packet, const float complex *values,
                                const float complex *factor, float complex *out)
{
    const size_t bins = packet->data->bins;
    float complex advance[PPDU_MAX_BINS];
    cabc_delay_response(packet->data->kernels, -packet->sync.backoff, bins, advance);
    for (size_t m = 0; m < packet->antennas; m++) {
        for (size_t bin = 0; bin < bins; bin++) {
            out[m * bins + (bin + bins / 2) % bins] =
                values[m * bins + bin] * advance[bin] * factor[m];
        }
    }
    return (const float *)out;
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
    float complex scale[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < packet->antennas; m++) {
        scale[m] = input_scale(packet, m);
    }
    struct cabc_estimates estimates = {
        .antennas = packet->antennas,
        .subcarriers = packet->data->bins,
        .h_direct = export_bins(packet, packet->data->direct.at, scale, h_direct),
        .source_count = export_points(packet, points),
        .source = (const float *)points,
        .chip_count = tag->chip_count,
        .chips = tag->chips,
    };
    if (tag->chip_count > 0) {
        estimates.h_tag = export_bins(packet, packet->data->tag.at, scale, h_tag);
        estimates.tag_level_db = tag->level_db;
    }
    cabc_sink_estimates(sink, sample, &estimates);
}

void cabc_wifi_report_symbols(const struct cabc_wifi_packet *packet, uint64_t sample,
                              struct cabc_symbols common, bool has_tag, struct cabc_sink *sink)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t bins = packet->data->bins;
    float complex received[CABC_MAX_ANTENNAS * PPDU_MAX_BINS];
    float complex h_direct[CABC_COUNT_OF(received)];
    float complex h_tag[CABC_COUNT_OF(received)];
    float complex source[PPDU_MAX_BINS];
    /* One scale for all antennas keeps their noise equal. */
    const float scale = input_scale(packet, 0);
    float complex factor[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < packet->antennas; m++) {
        factor[m] = scale;
    }
    common.count = layout->data.symbols;
    common.antennas = packet->antennas;
    common.subcarriers = bins;
    common.h_direct = export_bins(packet, packet->data->direct.at, factor, h_direct);
    common.h_tag = has_tag ? export_bins(packet, packet->data->tag.at, factor, h_tag) : NULL;
    common.source = (const float *)source;
    common.noise_power *= scale * scale;
    common.source_bits = layout->modulation.point_bits;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_data(layout, i)) {
        const struct cabc_ppdu_symbol *at = &layout->symbol[i];
        for (size_t m = 0; m < packet->antennas; m++) {
            factor[m] = scale * conjf(cabc_direction(packet->symbol[i].gain));
        }
        for (size_t bin = 0; bin < bins; bin++) {
            source[(bin + bins / 2) % bins] = cabc_wifi_sent(packet, i)[bin];
        }
        common.index = at->number;
        common.chip =
            (at->start + at->prefix + bins / 2) / PPDU_LEGACY_SYMBOL_SAMPLES - CABC_TAG_LEAD_CHIPS;
        common.received = export_bins(packet, cabc_wifi_spectra(packet, i), factor, received);
        cabc_sink_symbols(sink, sample, &common);
    }
}
