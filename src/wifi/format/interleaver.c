#include "wifi/format/interleaver.h"

#include <string.h>

enum {
    NOT_IN_LANE = 0x80,
    LANES = MAPPER_MAX_PLANE_BYTES / GATHER_LEAST_LANE,
};

/* For 20 MHz. HT's are in Table 19-17 of IEEE 802.11-2020. */
static const struct parameters {
    enum cabc_tone_plan_id tones;
    unsigned columns;
    unsigned rotation;      /* of the second stream, in subcarriers */
    unsigned tone_distance; /* between LDPC's consecutive points */
} PARAMETERS[] = {
    [PPDU_LEGACY] = {TONES_LEGACY, 16, 0, 1},
    [PPDU_HT] = {TONES_HT, 13, 2 * 11, 1},
    [PPDU_VHT] = {TONES_HT, 13, 2 * 11, 4},
    [PPDU_HE] = {TONES_HE, 26, 2 * 58, 9},
};

/* Where bit k of a stream goes among its subcarriers' bits. */
static unsigned place_of(struct cabc_interleaving of, unsigned stream, unsigned k)
{
    const struct parameters *p = &PARAMETERS[of.format];
    const unsigned tones = (unsigned)cabc_tone_plans[p->tones].all_data;
    if (of.code == CABC_CODE_LDPC) {
        const unsigned point = k / of.point_bits;
        const unsigned row = tones / p->tone_distance;
        return (point % row * p->tone_distance + point / row) * of.point_bits + k % of.point_bits;
    }
    const unsigned total = tones * of.point_bits;
    const unsigned axis_bits = (of.point_bits + 1) / 2;
    const unsigned i = total / p->columns * (k % p->columns) + k / p->columns;
    const unsigned j = i / axis_bits * axis_bits + (i + total - p->columns * i / total) % axis_bits;
    return (j + total - stream * p->rotation * of.point_bits) % total;
}

/* Lists, for each vector of output, a shuffle for each lane that it draws on. Returns false if they
 * would cost more than moving the bytes one by one, or take too much room. */
static bool list_shuffles(struct cabc_gather *gather, struct cabc_shuffle_shape shape)
{
    const size_t width = shape.width;
    const size_t room = GATHER_SHUFFLE_BYTES / width;
    const size_t most = (gather->count < room ? gather->count : room) - GATHER_UNROLL;
    memset(gather->shuffles, NOT_IN_LANE, (most + GATHER_UNROLL) * width);
    memset(gather->lane_start, 0, sizeof gather->lane_start);
    size_t used = 0;
    for (size_t first = 0; first < gather->count; first += width) {
        const size_t before = used;
        uint8_t number_of_lane[LANES] = {0}; /* counted from 1 */
        for (size_t i = 0; i < width && first + i < gather->count; i++) {
            const size_t source = gather->source[first + i];
            if (source == GATHER_ZERO) {
                continue;
            }
            uint8_t *number = &number_of_lane[source / shape.lane];
            if (*number == 0) {
                if (used >= most) {
                    return false;
                }
                gather->lane_start[used++] = (uint16_t)(source / shape.lane * shape.lane);
                *number = (uint8_t)(used - before);
            }
            gather->shuffles[(before + *number - 1) * width + i] = (uint8_t)(source % shape.lane);
        }
        used += used % GATHER_UNROLL;
        gather->shuffles_of[first / width] = (uint8_t)(used - before);
    }
    return true;
}

void cabc_interleaver_init(struct cabc_interleaver *interleaver, struct cabc_interleaving of,
                           struct cabc_shuffle_shape shuffle)
{
    const struct cabc_tone_plan *tones = &cabc_tone_plans[PARAMETERS[of.format].tones];
    const unsigned axis_bits = (of.point_bits + 1) / 2;
    unsigned bin_of_tone[PPDU_MAX_BINS];
    const size_t sent_bits = cabc_tones_list_data(tones, bin_of_tone) * of.point_bits * of.streams;
    struct cabc_gather *to_code = &interleaver->to_code;
    struct cabc_gather *to_planes = &interleaver->to_planes;
    interleaver->of = of;
    interleaver->bins = tones->bins;
    interleaver->stream_bytes = 2 * tones->bins * axis_bits;
    to_code->count =
        of.code == CABC_CODE_LDPC ? sent_bits : 2 * cabc_code_data_in(of.rate, sent_bits);
    to_planes->count = of.streams * interleaver->stream_bytes;
    for (size_t i = 0; i < to_planes->count; i++) {
        to_planes->source[i] = GATHER_ZERO;
        interleaver->masks[i] = 0;
    }

    for (unsigned coded = 0, sent = 0; coded < to_code->count; coded++) {
        to_code->source[coded] = GATHER_ZERO;
        if (cabc_code_sends(of.code, of.rate, coded)) {
            /* The stream parser deals the bits out an axis at a time. */
            const unsigned axis = sent / axis_bits;
            const unsigned stream = axis % of.streams;
            const unsigned place =
                place_of(of, stream, axis / of.streams * axis_bits + sent++ % axis_bits);
            const unsigned bit = place % of.point_bits;
            const size_t at =
                stream * interleaver->stream_bytes +
                2 * (bit % axis_bits * tones->bins + bin_of_tone[place / of.point_bits]) +
                bit / axis_bits;
            to_code->source[coded] = (uint16_t)at;
            to_planes->source[at] = (uint16_t)(coded / 8);
            interleaver->masks[at] = (uint8_t)(1U << coded % 8);
        }
    }
    to_code->has_shuffles = shuffle.lane > 0 && list_shuffles(to_code, shuffle);
    to_planes->has_shuffles = shuffle.lane > 0 && list_shuffles(to_planes, shuffle);
}
