#include "tag/read/observation.h"

#include <string.h>

enum {
    /* Finer slices would place the tag's edges no better, and coarser ones cost it energy. */
    SLICES_PER_CHIP = 10,
    LEAST_PIECE_SAMPLES = 32, /* enough to measure the phase */
    /* The source's spectrum and the direct path are measured on so many pieces, and on one in so
     * many of all. A probe's ends cause errors, so it spans several pieces where it can. */
    PROBED_PIECES = 10,
    PIECES_PER_PROBE = 20,
    LONGEST_PROBE = 12,
};

/* A piece's error is a sum over dozens of samples, so noise alone never doubles it. */
static const float OUTLIER_RATIO = 2;

/* A strong tag's edge inside a piece is an error too, but a wanted one. It is at most this many
 * times the mean square step from piece to piece. */
static const float EDGE_ERROR_RATIO = 1.5f;

void cabc_observation_init(struct cabc_observation *observation, size_t antennas,
                           double chip_samples, size_t most_samples, struct cabc_arena *arena)
{
    const size_t slice_samples = (size_t)CABC_MAX(lround(chip_samples / SLICES_PER_CHIP), 1);
    const size_t piece_samples = CABC_MAX((size_t)chip_samples, LEAST_PIECE_SAMPLES);
    const size_t room = cabc_whole_steps(piece_samples + piece_samples / 2);
    const size_t capacity = most_samples / slice_samples + 2;
    const enum cabc_simd simd = cabc_simd_best();
    *observation = (struct cabc_observation){
        .simd = simd,
        .correlator = CABC_SIMD_PICK(cabc_correlator, simd),
        .row_kernels = CABC_SIMD_PICK(cabc_row_kernels, simd),
        .kernels = CABC_SIMD_PICK(cabc_kernels, simd),
        .antennas = antennas,
        .chip_samples = chip_samples,
        .slice_samples = slice_samples,
        .piece_samples = piece_samples,
        .capacity = capacity,
        .piece_room = room,
        .residual =
            cabc_arena_alloc(arena, CABC_PIECES_AT_ONCE * antennas * room, sizeof(float complex)),
        .ones = {cabc_arena_alloc(arena, room, sizeof(float)),
                 cabc_arena_alloc(arena, room, sizeof(float))},
    };
    observation->preamble = (struct cabc_observed_part){
        .correlation =
            cabc_arena_alloc(arena, capacity * antennas * CABC_DELAYS, sizeof(float complex)),
        .slice = cabc_arena_alloc(arena, capacity, sizeof(cabc_axis_sums)),
        .piece = cabc_arena_alloc(arena, capacity, sizeof(struct cabc_piece)),
    };
    for (size_t i = 0; i < room && !arena->failed; i++) {
        observation->ones.each[i] = 1;
        observation->ones.before[i] = (float)i;
    }
}

/* The body's arrays follow the preamble's. */
static void begin_body(struct cabc_observation *observation, size_t streams)
{
    const struct cabc_observed_part *preamble = &observation->preamble;
    struct cabc_observed_part *body = &observation->body;
    memset(body, 0, offsetof(struct cabc_observed_part, direct_correlation));
    body->streams = streams;
    body->links = observation->antennas * streams;
    body->correlation = cabc_slice_correlation(preamble, preamble->slices);
    body->slice = preamble->slice + preamble->slices;
    body->piece = preamble->piece + preamble->pieces;
    memset(body->direct_correlation, 0, body->links * CABC_DELAYS * sizeof(float complex));
}

void cabc_observation_begin(struct cabc_observation *observation, size_t streams)
{
    observation->edge_leak = 0;
    observation->preamble.slices = 0;
    observation->preamble.pieces = 0;
    begin_body(observation, streams);
}

void cabc_observation_change_paths(struct cabc_observation *observation, size_t streams)
{
    observation->preamble = observation->body;
    begin_body(observation, streams);
}

/* Makes room for a piece, and clears the new slices before `written`, the first that it will set
 * rather than add to. Returns false if there is none. */
static bool open_slices(struct cabc_observation *observation, const struct cabc_piece *piece,
                        size_t written)
{
    const size_t end = piece->end_slice;
    const struct cabc_observed_part *preamble = &observation->preamble;
    struct cabc_observed_part *body = &observation->body;
    if (preamble->slices * preamble->streams + end * body->streams > observation->capacity ||
        preamble->pieces + body->pieces == observation->capacity) {
        return false;
    }
    if (written > body->slices) {
        const size_t cleared = written - body->slices;
        memset(cabc_slice_correlation(body, body->slices), 0,
               cleared * body->links * CABC_DELAYS * sizeof(float complex));
        memset(body->slice + body->slices, 0, cleared * sizeof *body->slice);
    }
    body->slices = CABC_MAX(body->slices, end);
    return true;
}

/* arg(z), quickly for the small angles between one piece and the next. */
static inline float small_angle(float complex z)
{
    if (!(crealf(z) > 4 * fabsf(cimagf(z)))) {
        return cargf(z);
    }
    const float x = cimagf(z) / crealf(z);
    return x * (1 - x * x * (1.0f / 3 - x * x * (1.0f / 5)));
}

/* Follows the phase through whole turns. One piece that is all noise cannot make it slip. */
static inline float unwrap(struct cabc_observation *observation, float complex rotation)
{
    const struct cabc_observed_part *body = &observation->body;
    float phase_rad = 0;
    if (body->pieces == 0) {
        observation->recent_phase_rad = 0;
    } else {
        phase_rad = body->piece[body->pieces - 1].phase_rad +
                    small_angle(observation->last_rotation * conjf(rotation));
    }
    if (fabsf(phase_rad - observation->recent_phase_rad) > CABC_PI_F) {
        phase_rad -= copysignf(2 * CABC_PI_F, phase_rad - observation->recent_phase_rad);
    }
    observation->recent_phase_rad += (phase_rad - observation->recent_phase_rad) / 2;
    observation->last_rotation = rotation;
    return phase_rad;
}

/* Measures from this offset on, if a probe is due. */
static void probe(struct cabc_observation *observation, const struct cabc_stretch *stretch,
                  size_t offset)
{
    const struct cabc_correlator *correlator = observation->correlator;
    struct cabc_observed_part *body = &observation->body;
    const size_t due =
        (PROBED_PIECES + body->pieces / PIECES_PER_PROBE) * observation->piece_samples;
    const size_t count = CABC_MIN(stretch->count, LONGEST_PROBE * observation->piece_samples);
    if (body->probed_samples >= (float)due || offset % count >= observation->piece_samples ||
        offset + count > stretch->count) {
        return;
    }
    const struct cabc_slicing whole = {count, count,
                                       count + 1}; /* a short slice is added to the sums */
    for (size_t k = 0; k < body->streams; k++) {
        const float complex *source = stretch->source[k] + offset;
        correlator->correlate(source + CABC_DELAY_REACH - 1, source, whole, 0,
                              body->source_correlation);
    }
    for (size_t m = 0; m < observation->antennas; m++) {
        const float complex *direct = stretch->direct[m] + offset;
        body->direct_energy += cabc_series_dot(observation->row_kernels, (const float *)direct,
                                               (const float *)direct, 2 * count);
        for (size_t k = 0; k < body->streams; k++) {
            correlator->correlate(direct, stretch->source[k] + offset, whole, 0,
                                  body->direct_correlation + (m * body->streams + k) * CABC_DELAYS);
        }
    }
    body->probed_samples += (float)count;
}

/* Each slice gets its share, by weight, of what was measured on the whole piece. */
static void share_out(cabc_axis_sums per_weight, const float *weight_before,
                      struct cabc_slicing slicing, cabc_axis_sums *slice)
{
    size_t start = 0;
    if (slicing.in_first < slicing.in_each) {
        start = CABC_MIN(slicing.in_first, slicing.count);
        *slice++ += per_weight * (weight_before[start] - weight_before[0]);
    }
    for (; start < slicing.count; start += slicing.in_each) {
        const size_t end = CABC_MIN(start + slicing.in_each, slicing.count);
        *slice++ = per_weight * (weight_before[end] - weight_before[start]);
    }
}

/* A piece on its way into the observation. */
struct pending {
    const struct cabc_stretch *stretch;
    size_t offset;
    size_t count;
    struct cabc_sample_weights weights;
    struct cabc_overlap overlap;
    float complex rotation; /* received * rotation = gain * direct + residual */
    float gain;
    float error;
};

static void take_piece(const struct cabc_observation *observation,
                       const struct cabc_stretch *stretch, size_t offset, struct pending *piece)
{
    const size_t usual = observation->piece_samples;
    const size_t left = stretch->count - offset;
    *piece = (struct pending){stretch, offset, left < usual + usual / 2 ? left : usual,
                              observation->ones, .overlap = {.energy = CABC_TINY}};
    if (stretch->weights != NULL) {
        piece->weights.each = stretch->weights->each + offset;
        piece->weights.before = stretch->weights->before + offset;
    }
    for (size_t m = 0; m < observation->antennas; m++) {
        observation->correlator->overlap(stretch->received[m] + offset, stretch->direct[m] + offset,
                                         piece->weights.each, piece->count, &piece->overlap);
    }
}

static void find_gain(struct pending *piece)
{
    const float complex common = piece->overlap.correlation * (1 / piece->overlap.energy);
    piece->rotation = conjf(cabc_direction(common));
    piece->gain = sqrtf(cabc_power(common));
}

/* `residual` has room for the longest piece at each antenna. */
static void find_residual(const struct cabc_observation *observation, struct pending *piece,
                          float complex *residual)
{
    for (size_t m = 0; m < observation->antennas; m++, residual += observation->piece_room) {
        piece->error += observation->correlator->residual(
            piece->stretch->received[m] + piece->offset, piece->rotation, piece->gain,
            piece->stretch->direct[m] + piece->offset, piece->weights.each, piece->count, residual);
    }
}

static void add_piece(struct cabc_observation *observation, const struct pending *pending,
                      const float complex *residual)
{
    const struct cabc_stretch *stretch = pending->stretch;
    struct cabc_observed_part *body = &observation->body;
    /* In 32 bits, which divide faster. */
    const uint32_t length = (uint32_t)observation->slice_samples;
    const uint32_t position = (uint32_t)(stretch->first + pending->offset - body->first_sample);
    const struct cabc_slicing slicing = {pending->count, length - position % length, length};
    const float *weight_before = pending->weights.before;
    const float per_weight = 1 / (weight_before[slicing.count] - weight_before[0] + CABC_TINY);
    struct cabc_piece piece = {position / length,
                               (position + (uint32_t)slicing.count - 1) / length + 1, 0,
                               pending->error * per_weight};
    if (!open_slices(observation, &piece, piece.first_slice + (slicing.in_first < length))) {
        return;
    }
    piece.phase_rad = unwrap(observation, pending->rotation);
    float complex *row = cabc_slice_correlation(body, piece.first_slice);
    for (size_t m = 0; m < observation->antennas; m++, residual += observation->piece_room) {
        for (size_t k = 0; k < body->streams; k++, row += CABC_DELAYS) {
            observation->correlator->correlate(residual, stretch->source[k] + pending->offset,
                                               slicing, body->links * CABC_DELAYS, row);
        }
    }

    const float power = pending->overlap.energy * per_weight;
    const float complex deviation = cabc_complex(pending->gain - 1, piece.phase_rad);
    body->step_energy +=
        body->pieces > 0 ? power * cabc_power(deviation - observation->last_deviation) : 0;
    observation->last_deviation = deviation;
    share_out(power * (cabc_axes){pending->gain - 1, piece.phase_rad, 0, 1}, weight_before, slicing,
              body->slice + piece.first_slice);
    body->piece[body->pieces++] = piece;
    if (!body->has_known_means) {
        probe(observation, stretch, pending->offset);
    }
}

/* Each step waits on the one before, so several pieces take each step together. */
static void add_pieces(struct cabc_observation *observation, struct pending *pieces, size_t count)
{
    const size_t room = observation->antennas * observation->piece_room;
    for (size_t i = 0; i < count; i++) {
        find_gain(&pieces[i]);
    }
    for (size_t i = 0; i < count; i++) {
        find_residual(observation, &pieces[i], observation->residual + i * room);
    }
    for (size_t i = 0; i < count; i++) {
        add_piece(observation, &pieces[i], observation->residual + i * room);
    }
}

void cabc_observation_add(struct cabc_observation *observation,
                          const struct cabc_stretch *stretches, size_t count)
{
    struct pending pieces[CABC_PIECES_AT_ONCE];
    size_t taken = 0;
    if (observation->body.pieces == 0 && count > 0) {
        observation->body.first_sample = stretches->first;
    }
    for (const struct cabc_stretch *stretch = stretches; stretch < stretches + count; stretch++) {
        for (size_t offset = 0; offset < stretch->count;) {
            take_piece(observation, stretch, offset, &pieces[taken]);
            offset += pieces[taken++].count;
            if (taken == CABC_PIECES_AT_ONCE) {
                add_pieces(observation, pieces, taken);
                taken = 0;
            }
        }
    }
    add_pieces(observation, pieces, taken);
}

void cabc_observation_add_even(struct cabc_observation *observation,
                               const struct cabc_even_stretch *stretch)
{
    struct cabc_observed_part *body = &observation->body;
    if (body->pieces == 0) {
        body->first_sample = stretch->first;
    }
    const unsigned length = (unsigned)observation->slice_samples;
    const size_t first = (unsigned)(stretch->first - body->first_sample) / length;
    struct cabc_piece piece = {first, first + (unsigned)stretch->count / length, 0,
                               stretch->residual_power};
    if (!open_slices(observation, &piece, first)) {
        return;
    }
    piece.phase_rad = unwrap(observation, stretch->rotation);
    const float energy = stretch->direct_power * (float)length;
    const cabc_axis_sums sums = energy * (cabc_axes){stretch->gain - 1, piece.phase_rad, 0, 1};
    const size_t width = body->links * CABC_DELAYS;
    float complex *out = cabc_slice_correlation(body, first);
    for (size_t i = first; i < piece.end_slice; i++) {
        body->slice[i] = sums;
        for (size_t at = 0; at < width; at += CABC_DELAYS, out += CABC_DELAYS) {
            memcpy(out, stretch->correlation + at, CABC_DELAYS * sizeof *out);
        }
    }
    body->piece[body->pieces++] = piece;
}

static double middle_of(const struct cabc_piece *piece)
{
    return (double)(piece->first_slice + piece->end_slice) / 2;
}

/* The slope, per slice, of the least-squares line through the phases. */
static float phase_trend_rad(const struct cabc_observed_part *part)
{
    const double middle = (double)part->slices / 2;
    double mean_rad = 0;
    for (size_t i = 0; i < part->pieces; i++) {
        mean_rad += part->piece[i].phase_rad;
    }
    mean_rad /= (double)part->pieces;
    double moment = 0;
    double inertia = 1;
    for (size_t i = 0; i < part->pieces; i++) {
        const double arm = middle_of(&part->piece[i]) - middle;
        moment += arm * (part->piece[i].phase_rad - mean_rad);
        inertia += arm * arm;
    }
    return (float)(moment / inertia);
}

/* The mean error of the pieces that are no outliers. */
static float typical_error(const struct cabc_observed_part *part)
{
    float typical = INFINITY;
    for (size_t round = 0; round < 3; round++) {
        const float limit = OUTLIER_RATIO * typical;
        float sum = 0;
        float count = 0;
        for (size_t i = 0; i < part->pieces; i++) {
            sum += part->piece[i].error <= limit ? part->piece[i].error : 0;
            count += part->piece[i].error <= limit;
        }
        typical = sum / CABC_MAX(count, 1);
    }
    return typical + CABC_TINY;
}

static void finish_part(const struct cabc_observation *observation, struct cabc_observed_part *part,
                        float trend_rad, float most_error)
{
    const cabc_axes trend = {0, trend_rad, 0, 0};
    for (int i = 0; i < (int)part->slices; i++) {
        part->slice[i] -= trend * ((float)i * cabc_energy_of(part->slice[i]));
    }
    for (const struct cabc_piece *piece = part->piece; piece < part->piece + part->pieces;
         piece++) {
        for (size_t i = piece->first_slice; i < piece->end_slice && piece->error > most_error;
             i++) {
            const float trust = most_error / piece->error;
            float complex *correlation = cabc_slice_correlation(part, i);
            observation->kernels->scale(correlation, trust, part->links * CABC_DELAYS, correlation);
            part->slice[i] *= trust;
        }
    }
}

void cabc_observation_finish(struct cabc_observation *observation)
{
    if (observation->body.pieces > 0) {
        const float trend_rad = phase_trend_rad(&observation->body);
        const float most_error =
            OUTLIER_RATIO * typical_error(&observation->body) +
            EDGE_ERROR_RATIO * observation->body.step_energy / (float)observation->body.pieces;
        finish_part(observation, &observation->preamble, trend_rad, most_error);
        finish_part(observation, &observation->body, trend_rad, most_error);
    }
}
