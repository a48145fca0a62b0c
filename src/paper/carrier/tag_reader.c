#include "paper/carrier/tag_reader.h"

#include "base/numeric.h"

/* The link layer follows a chip of Wi-Fi's length, so time is scaled to that. */
#define TRACE_CHIP_SAMPLES 80
enum {
    SLICES_PER_CHIP = TRACE_CHIP_SAMPLES / TRACE_SLICE
};

/* With fewer symbols to a chip, they do not show where in it an edge lies. */
static const size_t LEAST_K_FOR_EDGES = 4;

void cabc_carrier_tag_reader_init(struct cabc_carrier_tag_reader *reader,
                                  const struct cabc_carrier_format *format, size_t antennas,
                                  unsigned spreading, struct cabc_arena *arena)
{
    const size_t capacity = format->chips + format->chips / 64 + 1; /* a fast tag fits more in */
    *reader = (struct cabc_carrier_tag_reader){
        .format = format,
        .antennas = antennas,
        .totals =
            cabc_arena_alloc(arena, SLICES_PER_CHIP * format->chips + 1, sizeof *reader->totals),
        .soft_chips = cabc_arena_alloc(arena, capacity, sizeof(float)),
    };
    cabc_chips_init(&reader->chips, spreading, capacity, arena);
}

static float direct_power(const struct cabc_carrier_tag_reader *reader,
                          const struct cabc_carrier_packet *packet)
{
    return cabc_carrier_path_power(packet->channels.h_direct, reader->antennas) + CABC_TINY;
}

/* Running totals of the soft symbols times `amplitude`, at the end of each slice. */
static void sum_slices(const struct cabc_carrier_tag_reader *reader, const float *soft,
                       float amplitude)
{
    const size_t k = reader->format->k;
    double before = 0;
    size_t symbol = 0;
    for (size_t slice = 0; slice <= SLICES_PER_CHIP * reader->format->chips; slice++) {
        for (; symbol < slice * k / SLICES_PER_CHIP; symbol++) {
            before += soft[symbol];
        }
        const double part = (double)(slice * k) / SLICES_PER_CHIP - (double)symbol;
        const double total = part > 0 ? before + part * soft[symbol] : before;
        reader->totals[slice].sum[CABC_AXIS_SHAPE] = (float)(amplitude * total);
        reader->totals[slice].energy[CABC_AXIS_SHAPE] = (float)((double)symbol + part);
    }
}

/* Replaces the burst's chips, level and timing by those found at the tag's own edges. */
static struct cabc_line follow_edges(struct cabc_carrier_tag_reader *reader,
                                     const struct cabc_carrier_packet *packet,
                                     struct cabc_tag_burst *burst)
{
    const struct cabc_carrier_format *format = reader->format;
    struct cabc_chips *chips = &reader->chips;
    const float amplitude = (float)sqrt(cabc_from_db(burst->level_db));
    sum_slices(reader, packet->soft_tag, amplitude);
    const struct cabc_trace trace = {
        .totals = reader->totals,
        .slices = SLICES_PER_CHIP * format->chips,
        .chip_samples = TRACE_CHIP_SAMPLES,
        .noise = packet->channels.noise_power / 2 / direct_power(reader, packet),
    };
    chips->amplitude = (cabc_axes){0};
    chips->amplitude[CABC_AXIS_SHAPE] = amplitude;
    const struct cabc_line timing = cabc_timing_track(chips, &trace, &reader->timings);
    for (size_t chip = CABC_TAG_LEAD_CHIPS; chip < chips->count; chip++) {
        reader->soft_chips[chip] = cabc_chips_soft(chips, chip);
    }

    struct cabc_timing_memory with_this = reader->timings;
    cabc_timing_average(&with_this, &timing);
    const double chip_us = 1e6 * CARRIER_SYMBOL_SAMPLES * (double)format->k / format->rate_hz;
    burst->llr = chips->llr + CABC_TAG_LEAD_CHIPS;
    burst->chips = chips->count - CABC_TAG_LEAD_CHIPS;
    burst->level_db = cabc_to_db(cabc_axes_sum(chips->amplitude * chips->amplitude) + CABC_TINY);
    burst->has_timing = true;
    burst->delay_us = chip_us * with_this.delay_samples.mean / TRACE_CHIP_SAMPLES;
    burst->clock_ppm = 1e6 * (1 / (1 + with_this.stretch.mean) - 1);
    return timing;
}

static void average_chips(const struct cabc_carrier_tag_reader *reader, const float *soft)
{
    const size_t k = reader->format->k;
    for (size_t chip = CABC_TAG_LEAD_CHIPS; chip < reader->format->chips; chip++) {
        float sum = 0;
        for (size_t i = chip * k; i < (chip + 1) * k; i++) {
            sum += soft[i];
        }
        reader->soft_chips[chip] = sum / (float)k;
    }
}

struct cabc_carrier_tag_reading cabc_carrier_read_tag(struct cabc_carrier_tag_reader *reader,
                                                      enum cabc_detector_kind kind,
                                                      const struct cabc_carrier_packet *packet,
                                                      uint64_t sample,
                                                      struct cabc_tag_decoder *decoder)
{
    const struct cabc_carrier_channels *channels = &packet->channels;
    struct cabc_tag_burst burst = {
        .sample = sample,
        .llr = packet->tag_llr + CABC_TAG_LEAD_CHIPS,
        .chips = reader->format->chips - CABC_TAG_LEAD_CHIPS,
        .upright_llr = channels->upright_llr,
        .level_db = cabc_to_db(cabc_carrier_path_power(channels->h_tag, reader->antennas) /
                               direct_power(reader, packet)),
    };
    bool confirmed = false;
    if (kind == CABC_DETECTOR_AUTO && reader->format->k >= LEAST_K_FOR_EDGES) {
        const struct cabc_line timing = follow_edges(reader, packet, &burst);
        confirmed = cabc_tag_decoder_push(decoder, &burst).confirmed;
        cabc_timing_remember(&reader->timings, &timing, confirmed);
    } else {
        average_chips(reader, packet->soft_tag);
        confirmed = cabc_tag_decoder_push(decoder, &burst).confirmed;
    }
    return (struct cabc_carrier_tag_reading){confirmed, burst.level_db,
                                             reader->soft_chips + CABC_TAG_LEAD_CHIPS, burst.chips};
}
