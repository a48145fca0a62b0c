#include "paper/ofdm/report.h"

struct cabc_frame cabc_ofdm_describe_frame(const struct cabc_ofdm_format *format)
{
    const double symbol_bits = (double)(format->data_carriers * format->alphabet);
    return (struct cabc_frame){
        .format = CABC_FORMAT_OFDM,
        .mcs = -1,
        .rate_mbps = symbol_bits * format->rate_hz / (double)format->period / 1e6,
    };
}

static float direct_energy(const struct cabc_ofdm_channels *channels)
{
    return cabc_ofdm_energy(channels, channels->h_direct) + CABC_TINY;
}

static double tag_level_db(const struct cabc_ofdm_channels *channels)
{
    return cabc_to_db(cabc_ofdm_energy(channels, channels->h_tag) / direct_energy(channels));
}

static void report_frame(struct cabc_sink *sink, const struct cabc_ofdm_demodulator *demodulator,
                         const struct cabc_ofdm_arrival *arrival)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const struct cabc_ofdm_format *format = channels->format;
    const float noise_energy = (float)channels->values * cabc_ofdm_noise_power(demodulator);
    struct cabc_frame frame = cabc_ofdm_describe_frame(format);
    frame.data = demodulator->frame;
    frame.length = format->frame_bytes;
    frame.fcs_ok = demodulator->fcs_ok;
    frame.snr_db = cabc_to_db(direct_energy(channels) / noise_energy);
    frame.cfo_hz = arrival->cfo_rad / (2 * CABC_PI) * format->rate_hz;
    frame.power_dbfs = 2 * cabc_to_db(arrival->rms);
    frame.clock_ppm = -1e6 * arrival->drift;
    frame.samples = cabc_ofdm_frame_samples(format);
    cabc_sink_frame(sink, arrival->sample, &frame);
}

/* Returns whether the chips are surely a tag's. */
static bool report_tag(const struct cabc_ofdm_reporter *reporter,
                       const struct cabc_ofdm_demodulator *demodulator, uint64_t sample)
{
    const struct cabc_tag_burst burst = {
        .sample = sample,
        .llr = demodulator->tag_llr + CABC_TAG_LEAD_CHIPS,
        .chips = demodulator->layout->format.symbols - CABC_TAG_LEAD_CHIPS,
        .upright_llr = cabc_lead_llr(demodulator->tag_llr),
        .level_db = tag_level_db(&demodulator->channels),
    };
    return cabc_tag_decoder_push(reporter->tag_decoder, &burst).confirmed;
}

/* From the lowest frequency up, in the input's scale, and without the FFT window's delay. */
static const float *present(const struct cabc_ofdm_channels *channels, const float complex *h,
                            const struct cabc_ofdm_arrival *arrival, float complex *out)
{
    const struct cabc_ofdm_format *format = channels->format;
    const size_t size = format->size;
    const float scale = arrival->rms * sqrtf((float)format->used / (float)size);
    const float step_rad = 2 * CABC_PI_F * arrival->delay_samples / (float)size;
    for (size_t bin = 0; bin < size; bin++) {
        const float complex factor =
            scale * cabc_phasor(step_rad * cabc_ofdm_subcarrier(format, bin));
        for (size_t first = 0; first < channels->values; first += size) {
            out[first + (bin + size / 2) % size] = factor * h[first + bin];
        }
    }
    return (const float *)out;
}

static void report_estimates(const struct cabc_ofdm_reporter *reporter,
                             const struct cabc_ofdm_demodulator *demodulator,
                             const struct cabc_ofdm_arrival *arrival, bool with_tag)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const struct cabc_ofdm_format *format = channels->format;
    struct cabc_estimates estimates = {
        .antennas = channels->antennas,
        .subcarriers = format->size,
        .h_direct = present(channels, channels->h_direct, arrival, reporter->responses),
        .source_count = CABC_MIN(cabc_ofdm_data_points(format), OFDM_SHOWN_POINTS),
        .source = (const float *)demodulator->equalised,
    };
    if (with_tag) {
        const float scale =
            channels->noise_power / (4 * cabc_ofdm_energy(channels, channels->h_tag));
        estimates.h_tag =
            present(channels, channels->h_tag, arrival, reporter->responses + channels->values);
        estimates.tag_level_db = tag_level_db(channels);
        estimates.chip_count = format->symbols - CABC_TAG_LEAD_CHIPS;
        estimates.chips = reporter->soft_chips;
        for (size_t chip = 0; chip < estimates.chip_count; chip++) {
            reporter->soft_chips[chip] = scale * demodulator->tag_llr[CABC_TAG_LEAD_CHIPS + chip];
        }
    }
    cabc_sink_estimates(reporter->sink, arrival->sample, &estimates);
}

void cabc_ofdm_report(const struct cabc_ofdm_reporter *reporter,
                      const struct cabc_ofdm_demodulator *demodulator,
                      const struct cabc_ofdm_arrival *arrival)
{
    report_frame(reporter->sink, demodulator, arrival);
    const bool with_tag =
        demodulator->has_tag && report_tag(reporter, demodulator, arrival->sample);
    if (reporter->sink->wants_estimates) {
        report_estimates(reporter, demodulator, arrival, with_tag);
    }
}
