#include "wifi/ofdm/report.h"

#include "base/numeric.h"

static double energy_db(const struct cabc_wifi_packet *packet, const struct cabc_response *h)
{
    return cabc_to_db(cabc_response_energy(cabc_wifi_space(packet), h->at) + CABC_TINY);
}

struct cabc_frame cabc_wifi_describe_mode(const struct cabc_wifi_mode *mode, double rate_hz)
{
    const bool ht = cabc_wifi_is_ht(mode);
    const double symbol_samples = WIFI_BINS + (mode->short_guard ? WIFI_SHORT_PREFIX : WIFI_PREFIX);
    const double rate_mbps = cabc_wifi_rates[mode->rate].data_bits * rate_hz / symbol_samples / 1e6;
    return (struct cabc_frame){
        .format = ht ? CABC_FORMAT_HT : CABC_FORMAT_LEGACY,
        .short_guard = mode->short_guard,
        .aggregated = mode->aggregated,
        .mcs = ht ? (int)mode->rate - WIFI_FIRST_HT_RATE : -1,
        .rate_mbps = mode->short_guard ? round(10 * rate_mbps) / 10 : rate_mbps, /* as tabulated */
        .samples = cabc_wifi_samples(mode),
    };
}

struct cabc_frame cabc_wifi_describe_frame(const struct cabc_wifi_packet *packet, double rate_hz)
{
    const double noise = (double)packet->noise_power * WIFI_BINS * (double)packet->antennas;
    struct cabc_frame frame = cabc_wifi_describe_mode(&packet->contents.mode, rate_hz);
    frame.snr_db =
        energy_db(packet, &packet->channel[cabc_wifi_data_part(packet)].direct) - cabc_to_db(noise);
    frame.cfo_hz = packet->sync.cfo_rad * rate_hz / (2 * CABC_PI);
    frame.power_dbfs = cabc_to_db(packet->sync.power);
    frame.clock_ppm = -1e6 * packet->sync.drift;
    return frame;
}

double cabc_wifi_tag_level_db(const struct cabc_wifi_packet *packet)
{
    const struct cabc_wifi_channel *channel = &packet->channel[cabc_wifi_data_part(packet)];
    return energy_db(packet, &channel->tag) - energy_db(packet, &channel->direct);
}

/* From the lowest frequency up, with the first path at no delay, and as the gain from a source of
 * unit power to the input. */
static void export_response(const struct cabc_wifi_packet *packet, const struct cabc_response *h,
                            struct cabc_response *out)
{
    const float subcarriers = (float)cabc_wifi_subcarriers(cabc_wifi_data_part(packet));
    struct cabc_spectrum advance;
    cabc_delay_response(packet->tools.kernels, -packet->sync.backoff, WIFI_BINS, advance.bin);
    for (size_t m = 0; m < packet->antennas; m++) {
        const float scale = sqrtf(subcarriers) / (WIFI_BINS * packet->sync.antenna[m].scale);
        for (size_t bin = 0; bin < WIFI_BINS; bin++) {
            out->at[m].bin[cabc_wifi_subcarrier(bin) + WIFI_BINS / 2] =
                h->at[m].bin[bin] * advance.bin[bin] * scale;
        }
    }
}

void cabc_wifi_report_estimates(const struct cabc_wifi_packet *packet, uint64_t sample,
                                const float *chips, size_t chip_count, struct cabc_sink *sink)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const struct cabc_wifi_layout *layout = &packet->tools.coding.layout[mode->rate];
    const size_t shown =
        CABC_MIN(packet->symbols - cabc_wifi_first_data_symbol(mode), CABC_COUNT_OF(packet->shown));
    float complex source[CABC_COUNT_OF(packet->shown) * WIFI_BINS];
    for (size_t i = 0; i < shown * layout->subcarriers; i++) {
        source[i] =
            packet->shown[i / layout->subcarriers].bin[layout->bin[i % layout->subcarriers]];
    }

    const struct cabc_wifi_channel *channel = &packet->channel[cabc_wifi_data_part(packet)];
    struct cabc_wifi_channel exported;
    struct cabc_estimates estimates = {
        .antennas = packet->antennas,
        .subcarriers = WIFI_BINS,
        .h_direct = (const float *)&exported.direct,
        .source_count = shown * layout->subcarriers,
        .source = (const float *)source,
        .chip_count = chip_count,
        .chips = chips,
    };
    export_response(packet, &channel->direct, &exported.direct);
    if (chip_count > 0) {
        export_response(packet, &channel->tag, &exported.tag);
        estimates.h_tag = (const float *)&exported.tag;
        estimates.tag_level_db = cabc_wifi_tag_level_db(packet);
    }
    cabc_sink_estimates(sink, sample, &estimates);
}
