#include "ber/trials.h"

#include "base/arena.h"
#include "ber/closed_forms.h"
#include "ber/ofdm_link.h"
#include "dsp/kernels.h"

/* These two fix which draws a seed gives, so changing either changes every seeded result. A batch
 * stays in the nearest caches, and a chunk is long enough to make its locking negligible. */
#define BATCH_SYMBOLS 256
#define CHUNK_BATCHES 32

/* A closed form costs several trials, but says as much as some tens of them. So after these first
 * chunks it is evaluated on one batch of each. */
#define FULL_THEORY_CHUNKS 16

struct cabc_ber_trials {
    struct cabc_arena arena;
    const struct cabc_ber_point *point;
    const struct cabc_kernels *kernels;
    struct cabc_detector *detector;
    struct cabc_ber_ofdm *ofdm; /* NULL in flat fading */
    struct cabc_random random;
    struct cabc_ber_batch batch;
    float complex *backscatter; /* c * s */
    float complex *scratch[2];
};

static size_t batch_trials(const struct cabc_ber_point *point)
{
    return CABC_MAX(BATCH_SYMBOLS / point->symbols_per_tag, 1);
}

uint64_t cabc_ber_chunks(const struct cabc_ber_point *point)
{
    const uint64_t per_chunk = CHUNK_BATCHES * batch_trials(point);
    return (point->trial_limit + per_chunk - 1) / per_chunk;
}

static float complex *alloc_symbols(struct cabc_ber_trials *trials)
{
    return cabc_arena_alloc(&trials->arena, trials->batch.length, sizeof(float complex));
}

static void set_up_batch(struct cabc_ber_trials *trials)
{
    const struct cabc_ber_point *point = trials->point;
    struct cabc_ber_batch *batch = &trials->batch;
    batch->trials = batch_trials(point);
    batch->length = cabc_whole_steps(batch->trials * point->symbols_per_tag);
    batch->tag_power = cabc_ber_has_tag(point) ? (float)cabc_from_db(point->tag_level_db) : 0;
    batch->noise_power = (float)cabc_from_db(-point->snr_db);
    for (unsigned bits = 0; bits < 1U << point->source; bits++) {
        batch->source_points[bits] = cabc_source_point(point->source, bits);
    }
    for (unsigned index = 0; index < cabc_tag_states(point->tag); index++) {
        batch->tag_points[index] = cabc_tag_point(point->tag, index);
    }
    batch->source_bits = cabc_arena_alloc(&trials->arena, batch->length, sizeof(uint8_t));
    batch->tag = cabc_arena_alloc(&trials->arena, batch->trials, sizeof(uint8_t));
    batch->source = alloc_symbols(trials);
    for (size_t m = 0; m < point->antennas; m++) {
        batch->h_direct[m] = alloc_symbols(trials);
        batch->h_tag[m] = alloc_symbols(trials);
        batch->y[m] = alloc_symbols(trials);
    }
    trials->backscatter = alloc_symbols(trials);
    trials->scratch[0] = alloc_symbols(trials);
    trials->scratch[1] = alloc_symbols(trials);
}

struct cabc_ber_trials *cabc_ber_trials_create(const struct cabc_ber_point *point,
                                               struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_ber_trials *trials = cabc_arena_alloc(&arena, 1, sizeof *trials);
    const bool selective = point->channel == CABC_BER_OFDM;
    if (trials != NULL) {
        const enum cabc_simd simd = cabc_simd_best();
        trials->arena = arena;
        trials->point = point;
        trials->kernels = CABC_SIMD_PICK(cabc_kernels, simd);
        set_up_batch(trials);
        trials->detector = cabc_detector_create(point->antennas, trials->batch.length, simd, NULL);
        trials->ofdm = selective ? cabc_ber_ofdm_create(point, NULL) : NULL;
    }
    if (trials == NULL || trials->arena.failed || trials->detector == NULL ||
        (selective && trials->ofdm == NULL)) {
        cabc_ber_trials_destroy(trials);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return trials;
}

void cabc_ber_trials_destroy(struct cabc_ber_trials *trials)
{
    if (trials != NULL) {
        cabc_ber_ofdm_destroy(trials->ofdm);
        cabc_detector_destroy(trials->detector);
        cabc_arena_free(&trials->arena);
    }
}

static void draw_symbols(struct cabc_ber_trials *trials)
{
    const struct cabc_ber_batch batch = trials->batch;
    const size_t k = trials->point->symbols_per_tag;
    const unsigned source_mask = (1U << trials->point->source) - 1;
    const unsigned tag_mask = cabc_tag_states(trials->point->tag) - 1;
    float complex *backscatter = trials->backscatter;
    cabc_random_bytes(&trials->random, batch.length, batch.source_bits);
    cabc_random_bytes(&trials->random, batch.trials, batch.tag);
    for (size_t trial = 0; trial < batch.trials; trial++) {
        batch.tag[trial] &= tag_mask;
        const float complex c = batch.tag_points[batch.tag[trial]];
        for (size_t i = trial * k; i < (trial + 1) * k; i++) {
            const unsigned bits = batch.source_bits[i] & source_mask;
            batch.source_bits[i] = (uint8_t)bits;
            batch.source[i] = batch.source_points[bits];
            backscatter[i] = c;
        }
    }
    trials->kernels->multiply(backscatter, batch.source, batch.length, backscatter);
}

/* One Gaussian value for each channel: for each subcarrier, or for all the symbols of a trial. */
static void draw_per_channel(struct cabc_ber_trials *trials, float power, float complex *out)
{
    const size_t k = trials->point->symbols_per_tag;
    if (trials->ofdm != NULL || k == 1) {
        cabc_random_gaussian(&trials->random, power, trials->batch.length, out);
        return;
    }
    cabc_random_gaussian(&trials->random, power, trials->batch.trials, out);
    for (size_t trial = trials->batch.trials; trial-- > 0;) {
        const float complex value = out[trial];
        for (size_t i = trial * k; i < (trial + 1) * k; i++) {
            out[i] = value;
        }
    }
}

/* The backscatter channel is the product of two Rayleigh channels, the first of them shared. */
static void propagate_flat(struct cabc_ber_trials *trials)
{
    const struct cabc_kernels *kernels = trials->kernels;
    const struct cabc_ber_batch *batch = &trials->batch;
    float complex *incident = trials->scratch[0];
    float complex *path = trials->scratch[1];
    draw_per_channel(trials, 1, incident);
    for (size_t m = 0; m < trials->point->antennas; m++) {
        draw_per_channel(trials, 1, batch->h_direct[m]);
        draw_per_channel(trials, batch->tag_power, batch->h_tag[m]);
        kernels->multiply(batch->h_tag[m], incident, batch->length, batch->h_tag[m]);

        cabc_random_gaussian(&trials->random, batch->noise_power, batch->length, batch->y[m]);
        kernels->multiply(batch->h_direct[m], batch->source, batch->length, path);
        kernels->add_scaled(path, 1, batch->length, batch->y[m]);
        kernels->multiply(batch->h_tag[m], trials->backscatter, batch->length, path);
        kernels->add_scaled(path, 1, batch->length, batch->y[m]);
    }
}

/* Replaces the channels by least-squares estimates. The pilots of one tag state measure
 * h_direct + c * h_tag, with their mean noise as the error. With c = 1 and c = `other`,
 * h_tag is the difference over 1 - other, and h_direct is what remains of the first. */
static void estimate_channels(struct cabc_ber_trials *trials)
{
    const struct cabc_ber_point *point = trials->point;
    const struct cabc_kernels *kernels = trials->kernels;
    const struct cabc_ber_batch *batch = &trials->batch;
    const float other = point->tag == CABC_TAG_ON_OFF ? 0 : -1;
    const float share = cabc_ber_has_tag(point) ? 1 / (1 - other) : 0;
    const float into_direct[] = {1 - share, share};
    const float into_tag[] = {share, -share};
    float complex *noise = trials->scratch[0];
    for (size_t m = 0; m < point->antennas; m++) {
        for (size_t state = 0; state < 2; state++) {
            draw_per_channel(trials, batch->noise_power / (float)point->pilots, noise);
            kernels->add_scaled(noise, into_direct[state], batch->length, batch->h_direct[m]);
            kernels->add_scaled(noise, into_tag[state], batch->length, batch->h_tag[m]);
        }
    }
}

static struct cabc_decision detect(const struct cabc_ber_trials *trials)
{
    const struct cabc_ber_point *point = trials->point;
    const struct cabc_ber_batch *batch = &trials->batch;
    struct cabc_link link = {
        .length = batch->trials * point->symbols_per_tag,
        .symbols_per_tag = point->symbols_per_tag,
        .noise_power = batch->noise_power,
        .source = point->source,
        .tag = point->tag,
    };
    struct cabc_block block = {0};
    for (size_t m = 0; m < point->antennas; m++) {
        link.h_direct[m] = batch->h_direct[m];
        link.h_tag[m] = batch->h_tag[m];
        block.y[m] = batch->y[m];
    }
    cabc_detector_set_link(trials->detector, &link);
    return cabc_detect(trials->detector, point->detector, &block);
}

static uint64_t source_errors(const struct cabc_ber_trials *trials, const float complex *decided,
                              size_t trial)
{
    const size_t k = trials->point->symbols_per_tag;
    uint64_t errors = 0;
    for (size_t i = trial * k; i < (trial + 1) * k; i++) {
        if (decided[i] != trials->batch.source[i]) {
            const unsigned bits = cabc_source_bits(trials->point->source, decided[i]);
            errors += __builtin_popcount(bits ^ trials->batch.source_bits[i]);
        }
    }
    return errors;
}

static void count_errors(const struct cabc_ber_trials *trials, const struct cabc_decision *decision,
                         size_t count, struct cabc_ber_tally *tally)
{
    const struct cabc_ber_point *point = trials->point;
    uint64_t source_sum = 0;
    uint64_t source_squares = 0;
    uint64_t tag_sum = 0;
    uint64_t tag_squares = 0;
    for (size_t trial = 0; trial < count; trial++) {
        const uint64_t of_source = source_errors(trials, decision->source, trial);
        const unsigned wrong_bits = decision->tag[trial] ^ trials->batch.tag[trial];
        const uint64_t of_tag = (wrong_bits & 1) + (wrong_bits >> 1);
        source_sum += of_source;
        source_squares += of_source * of_source;
        tag_sum += of_tag;
        tag_squares += of_tag * of_tag;
    }
    struct cabc_ber_tally batch = {
        .trials = count,
        .source = {count * point->symbols_per_tag * point->source, source_sum,
                   .squares = (double)source_squares},
    };
    if (cabc_ber_has_tag(point)) {
        batch.tag = (struct cabc_ber_count){count * cabc_tag_bits(point->tag), tag_sum,
                                            .squares = (double)tag_squares};
    }
    cabc_ber_tally_add(tally, &batch);
}

struct cabc_ber_tally cabc_ber_trials_run(struct cabc_ber_trials *trials, uint64_t chunk)
{
    const struct cabc_ber_point *point = trials->point;
    const struct cabc_ber_batch *batch = &trials->batch;
    const uint64_t left = point->trial_limit - chunk * CHUNK_BATCHES * batch->trials;
    struct cabc_ber_tally tally = {0};
    cabc_random_seed(&trials->random, point->seed, chunk, cabc_simd_best());
    for (size_t i = 0; i < CHUNK_BATCHES && tally.trials < left; i++) {
        draw_symbols(trials);
        if (trials->ofdm != NULL) {
            cabc_ber_ofdm_propagate(trials->ofdm, &trials->random, batch);
        } else {
            propagate_flat(trials);
        }
        if (point->pilots > 0) {
            estimate_channels(trials);
        }
        const struct cabc_decision decision = detect(trials);
        const size_t count = (size_t)CABC_MIN(batch->trials, left - tally.trials);
        count_errors(trials, &decision, count, &tally);
        if (i == 0 || chunk < FULL_THEORY_CHUNKS) {
            cabc_ber_add_theory(point, batch, count, decision.tag, &tally);
        }
    }
    return tally;
}
