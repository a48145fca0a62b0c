#include "paper/ofdm/report.h"

#include <string.h>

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

struct observed_frame {
    const struct cabc_ofdm_demodulator *demodulator;
    const struct cabc_fft *fft;
    int delay_samples;
};

static void describe_symbol(void *user, size_t symbol, struct cabc_observed_symbol *out)
{
    const struct observed_frame *frame = user;
    const struct cabc_ofdm_demodulator *demodulator = frame->demodulator;
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const struct cabc_ofdm_format *format = channels->format;
    const size_t size = format->size;
    out->fft = frame->fft;
    out->size = size;
    out->window = symbol * format->period + format->prefix - (size_t)frame->delay_samples;
    out->is_spectrum = true;
    cabc_ofdm_fill_spectrum(demodulator->layout, demodulator->points, symbol, out->sent[0]);
    for (size_t m = 0; m < channels->antennas; m++) {
        channels->kernels->multiply(out->sent[0], channels->h_direct + m * size, size,
                                    out->expected[m]);
        memcpy(out->received[m], demodulator->spectra + symbol * channels->values + m * size,
               size * sizeof(float complex));
    }
}

/* Leaves the path of the tag that was heard in place of the demodulator's own estimate. */
static struct cabc_heard_tag read_tag(struct cabc_ofdm_reporter *reporter,
                                      struct cabc_ofdm_demodulator *demodulator,
                                      const struct cabc_ofdm_arrival *arrival)
{
    struct cabc_ofdm_channels *channels = &demodulator->channels;
    const struct cabc_ofdm_format *format = channels->format;
    const int delay_samples =
        (int)CABC_CLAMP(lroundf(arrival->delay_samples), 0, (long)format->prefix);
    struct observed_frame frame = {demodulator, reporter->fft, delay_samples};
    struct cabc_observed_run run = {
        .end = format->symbols,
        .describe = describe_symbol,
        .user = &frame,
        .fft = reporter->fft,
        .size = format->size,
        .tone_power = 1,
        .middle_delay = CABC_MIN(delay_samples, (int)format->size / 2 - 1),
    };
    for (size_t m = 0; m < channels->antennas; m++) {
        run.response[m] = channels->h_direct + m * format->size;
    }
    cabc_observe_symbols(&reporter->observer, &run, cabc_tag_receiver_observe(reporter->tags, 1));
    cabc_tag_receiver_read(reporter->tags);
    const struct cabc_heard_tag heard = cabc_tag_receiver_commit(reporter->tags, arrival->sample);
    for (size_t m = 0; m < channels->antennas && heard.chip_count > 0; m++) {
        float complex *h_tag = channels->h_tag + m * format->size;
        cabc_tag_response(reporter->tags, heard.tag, m, 0, run.middle_delay, format->size, h_tag);
        for (size_t bin = 0; bin < format->size; bin++) {
            h_tag[bin] *= (float)demodulator->layout->used[bin];
        }
    }
    return heard;
}

static struct cabc_heard_tag take_decisions(const struct cabc_ofdm_reporter *reporter,
                                            const struct cabc_ofdm_demodulator *demodulator,
                                            uint64_t sample)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const struct cabc_tag_decisions decisions = {
        .llr = demodulator->tag_llr + CABC_TAG_LEAD_CHIPS,
        .chips = demodulator->has_tag ? channels->format->symbols - CABC_TAG_LEAD_CHIPS : 0,
        .upright_llr = cabc_lead_llr(demodulator->tag_llr),
        .level = cabc_ofdm_energy(channels, channels->h_tag) / direct_energy(channels),
        .correlation =
            channels->kernels->dot(channels->h_tag, channels->h_direct, channels->values),
    };
    return cabc_tag_receiver_take(reporter->tags, sample, &decisions);
}

static float input_scale(const struct cabc_ofdm_format *format,
                         const struct cabc_ofdm_arrival *arrival)
{
    return arrival->rms * sqrtf((float)format->used / (float)format->size);
}

/* From the lowest frequency up, in the input's scale, and without the FFT window's delay. */
static const float *present(const struct cabc_ofdm_channels *channels, const float complex *h,
                            const struct cabc_ofdm_arrival *arrival, float complex *out)
{
    const struct cabc_ofdm_format *format = channels->format;
    const size_t size = format->size;
    const float scale = input_scale(format, arrival);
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
                             const struct cabc_ofdm_arrival *arrival,
                             const struct cabc_heard_tag *heard)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const struct cabc_ofdm_format *format = channels->format;
    struct cabc_estimates estimates = {
        .antennas = channels->antennas,
        .subcarriers = format->size,
        .h_direct = present(channels, channels->h_direct, arrival, reporter->responses),
        .source_count = CABC_MIN(cabc_ofdm_data_points(format), OFDM_SHOWN_POINTS),
        .source = (const float *)demodulator->equalised,
        .tag_level_db = heard->level_db,
        .chip_count = heard->chip_count,
        .chips = heard->chips,
    };
    if (heard->chip_count > 0) {
        estimates.h_tag =
            present(channels, channels->h_tag, arrival, reporter->responses + channels->values);
    }
    cabc_sink_estimates(reporter->sink, arrival->sample, &estimates);
}

static void report_symbols(const struct cabc_ofdm_reporter *reporter,
                           const struct cabc_ofdm_demodulator *demodulator,
                           const struct cabc_ofdm_arrival *arrival, bool has_tag)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const struct cabc_ofdm_format *format = channels->format;
    const size_t size = format->size;
    float complex *h_tag = reporter->responses + channels->values;
    float complex *received = h_tag + channels->values;
    float complex *source = received + channels->values;
    const float scale = input_scale(format, arrival);
    struct cabc_symbols symbols = {
        .count = format->symbols - OFDM_TRAINING_SYMBOLS,
        .antennas = channels->antennas,
        .subcarriers = size,
        .h_direct = present(channels, channels->h_direct, arrival, reporter->responses),
        .h_tag = has_tag ? present(channels, channels->h_tag, arrival, h_tag) : NULL,
        .source = (const float *)source,
        .noise_power = cabc_ofdm_noise_power(demodulator) * scale * scale,
        .source_bits = format->alphabet,
        .fcs_ok = demodulator->fcs_ok,
    };
    for (; symbols.index < symbols.count; symbols.index++) {
        const size_t symbol = OFDM_TRAINING_SYMBOLS + symbols.index;
        memset(received, 0, size * sizeof *received);
        cabc_ofdm_fill_spectrum(demodulator->layout, demodulator->points, symbol, received);
        for (size_t bin = 0; bin < size; bin++) {
            source[(bin + size / 2) % size] = received[bin];
        }
        symbols.received =
            present(channels, demodulator->spectra + symbol * channels->values, arrival, received);
        symbols.chip = symbol - CABC_TAG_LEAD_CHIPS;
        cabc_sink_symbols(reporter->sink, arrival->sample, &symbols);
    }
}

void cabc_ofdm_report(struct cabc_ofdm_reporter *reporter, enum cabc_detector_kind kind,
                      struct cabc_ofdm_demodulator *demodulator,
                      const struct cabc_ofdm_arrival *arrival)
{
    report_frame(reporter->sink, demodulator, arrival);
    const struct cabc_heard_tag heard =
        kind == CABC_DETECTOR_AUTO ? read_tag(reporter, demodulator, arrival)
                                   : take_decisions(reporter, demodulator, arrival->sample);
    if (reporter->sink->wants_estimates) {
        report_estimates(reporter, demodulator, arrival, &heard);
    }
    if (reporter->sink->wants_symbols) {
        report_symbols(reporter, demodulator, arrival, heard.chip_count > 0);
    }
}
