#include "wifi/ofdm/backscatter/pilot_rotation.h"

#include "tag/read/chips.h"

enum {
    BLIND_ROUNDS = 4,
    RECALLED_ROUNDS = 1,
};

/* Direct paths that share this much of their energy are one transmitter's. */
static const float SAME_TRANSMITTER = 0.95f;

/* The past counts as so many symbols at most, and its signs as these log odds. More would gain
 * under 0.2 dB, and be slow to follow a tag that was moved. */
static const float MOST_SYMBOLS = 100;
static const float MOST_CERTAINTY = 20;

/* What is known of one pattern. */
struct pattern {
    struct cabc_tones direct[CABC_MAX_ANTENNAS];
    struct cabc_tones tag[CABC_MAX_ANTENNAS];
    /* Sums over its symbols: */
    float count;
    float states;
    struct cabc_tones received[CABC_MAX_ANTENNAS];
    struct cabc_tones swing[CABC_MAX_ANTENNAS]; /* the residual times the tag's state */
};

struct fit {
    struct cabc_rotating_pilots *pilots;
    size_t antennas;
    size_t links;
    struct cabc_pilot_paths tag;
    struct cabc_rotation_record *past;
    struct pattern pattern[ROTATION_MAX_PATTERNS];
};

/* sum += a * factors, at each antenna */
static void add_signed(const struct fit *fit, const struct cabc_tones *a, cabc_per_tone factors,
                       struct cabc_tones *sum)
{
    for (size_t m = 0; m < fit->antennas; m++) {
        sum[m].re += a[m].re * factors;
        sum[m].im += a[m].im * factors;
    }
}

/* What the antennas receive through some paths in a pattern. */
static void combine(const struct fit *fit, const struct cabc_pilot_paths *paths, size_t k,
                    struct cabc_tones *out)
{
    memset(out, 0, fit->antennas * sizeof *out);
    for (size_t s = 0; s < fit->pilots->streams; s++) {
        add_signed(fit, paths->at + s * fit->antennas, fit->pilots->signs[k][s], out);
    }
}

/* The reverse: adds a share of what was received in a pattern to each stream's path. */
static void share_out(const struct fit *fit, const struct cabc_tones *received, size_t k,
                      float share, struct cabc_pilot_paths *paths)
{
    for (size_t s = 0; s < fit->pilots->streams; s++) {
        add_signed(fit, received, share * fit->pilots->signs[k][s], paths->at + s * fit->antennas);
    }
}

/* Takes out of `a` what a turn of the carrier's phase could do to `direct`. */
static void drop_phase(const struct cabc_tones *direct, size_t antennas, struct cabc_tones *a)
{
    struct cabc_tones turned[CABC_MAX_ANTENNAS];
    cabc_tones_scale(direct, I, antennas, turned);
    const float along = cimagf(cabc_tones_dot(a, direct, antennas));
    cabc_tones_add(turned, -along / cabc_tones_energy(direct, antennas), antennas, a);
}

static void expect(struct fit *fit)
{
    for (size_t k = 0; k < fit->pilots->patterns; k++) {
        struct pattern *pattern = &fit->pattern[k];
        combine(fit, &fit->pilots->direct, k, pattern->direct);
        combine(fit, &fit->tag, k, pattern->tag);
        drop_phase(pattern->direct, fit->antennas, pattern->tag);
    }
}

/* Writes what the direct path leaves of a symbol, and returns the phase that it had. */
static inline float complex find_residual(const struct fit *fit, size_t symbol,
                                          const struct pattern *pattern, struct cabc_tones *out)
{
    const struct cabc_tones *received = fit->pilots->received + symbol * fit->antennas;
    const float complex phase =
        cabc_direction(cabc_tones_dot(received, pattern->direct, fit->antennas));
    cabc_tones_scale(received, conjf(phase), fit->antennas, out);
    cabc_tones_add(pattern->direct, -1, fit->antennas, out);
    return phase;
}

/* From one symbol of a pattern to its next. */
static size_t stride_of(const struct cabc_rotating_pilots *pilots, size_t pattern)
{
    return pattern < pilots->training ? pilots->symbols : pilots->patterns - pilots->training;
}

/* The expectation step: sums up the residuals with the tag's likely state in each symbol. */
static void sum_symbols(struct fit *fit)
{
    const struct cabc_rotating_pilots *pilots = fit->pilots;
    const float to_llr = 4 / pilots->noise_power;
    expect(fit);
    for (size_t k = 0; k < pilots->patterns; k++) {
        struct pattern *pattern = &fit->pattern[k];
        pattern->count = pattern->states = 0;
        memset(pattern->received, 0, fit->antennas * sizeof *pattern->received);
        memset(pattern->swing, 0, fit->antennas * sizeof *pattern->swing);
        for (size_t n = k; n < pilots->symbols; n += stride_of(pilots, k)) {
            struct cabc_tones residual[CABC_MAX_ANTENNAS];
            find_residual(fit, n, pattern, residual);
            const float state = cabc_expected_chip(
                to_llr * crealf(cabc_tones_dot(residual, pattern->tag, fit->antennas)));
            pattern->count++;
            pattern->states += state;
            cabc_tones_add(residual, 1, fit->antennas, pattern->received);
            cabc_tones_add(residual, state, fit->antennas, pattern->swing);
        }
    }
}

/* The maximisation step. The streams' signs are nearly orthogonal over the packet, so each path is
 * corrected on its own. */
static void correct_direct_path(struct fit *fit)
{
    const float share = 1 / (float)fit->pilots->symbols;
    for (size_t k = 0; k < fit->pilots->patterns; k++) {
        struct pattern *pattern = &fit->pattern[k];
        cabc_tones_add(pattern->tag, -pattern->states, fit->antennas, pattern->received);
        share_out(fit, pattern->received, k, share, &fit->pilots->direct);
    }
}

static void correct_tag_path(struct fit *fit)
{
    const float share = 1 / ((float)fit->pilots->symbols + fit->past->symbols);
    cabc_tones_scale(fit->tag.at, 1 - share * fit->past->symbols, fit->links, fit->tag.at);
    cabc_tones_add(fit->past->tag.at, share * fit->past->symbols, fit->links, fit->tag.at);
    for (size_t k = 0; k < fit->pilots->patterns; k++) {
        struct pattern *pattern = &fit->pattern[k];
        cabc_tones_add(pattern->tag, -pattern->count, fit->antennas, pattern->swing);
        share_out(fit, pattern->swing, k, share, &fit->tag);
    }
}

/* --- The patterns' signs. Negating the tag's path and its states in one pattern changes nothing in
 * that pattern. Only the others can object: in 20 MHz, only the training symbols. */

typedef float agreements[ROTATION_MAX_PATTERNS][ROTATION_MAX_PATTERNS];

/* The log likelihood that each pair of patterns gains by having its present signs. */
static void compare_patterns(const struct fit *fit, agreements agreement)
{
    const struct cabc_rotating_pilots *pilots = fit->pilots;
    const float scale = 2 / (pilots->noise_power * (float)pilots->symbols * (float)pilots->streams);
    for (size_t k = pilots->training; k < pilots->patterns; k++) {
        struct cabc_pilot_paths paths;
        memset(paths.at, 0, fit->links * sizeof *paths.at);
        share_out(fit, fit->pattern[k].swing, k, scale, &paths);
        for (size_t j = 0; j < k; j++) {
            struct cabc_tones expected[CABC_MAX_ANTENNAS];
            combine(fit, &paths, j, expected);
            agreement[j][k] =
                crealf(cabc_tones_dot(fit->pattern[j].swing, expected, fit->antennas));
        }
    }
}

static float sign_in(unsigned flips, size_t pattern)
{
    return (flips >> pattern & 1) != 0 ? -1.0f : 1.0f;
}

/* A training symbol is alone in its pattern, so it takes whichever sign suits. */
static float likelihood_of(const struct cabc_rotating_pilots *pilots, agreements agreement,
                           unsigned flips)
{
    float likelihood = 0;
    for (size_t j = 0; j < pilots->patterns; j++) {
        float sum = 0;
        for (size_t k = CABC_MAX(j + 1, pilots->training); k < pilots->patterns; k++) {
            sum += sign_in(flips, k) * agreement[j][k];
        }
        likelihood += j < pilots->training ? fabsf(sum) : sign_in(flips, j) * sum;
    }
    return likelihood;
}

/* Negates the patterns that this packet speaks against more than the past speaks for. Returns the
 * log odds that the signs are then right. */
static float settle_signs(struct fit *fit)
{
    const struct cabc_rotating_pilots *pilots = fit->pilots;
    agreements agreement = {0};
    compare_patterns(fit, agreement);
    unsigned best = 0;
    float most = -INFINITY;
    for (unsigned flips = 1U << pilots->training; 2 * flips < 1U << pilots->patterns;
         flips += 1U << pilots->training) {
        const float likelihood = likelihood_of(pilots, agreement, flips);
        best = likelihood > most ? flips : best;
        most = CABC_MAX(most, likelihood);
    }
    const float certainty = fit->past->certainty + likelihood_of(pilots, agreement, 0) - most;
    if (certainty >= 0) {
        return certainty;
    }
    for (size_t k = 0; k < pilots->patterns; k++) {
        /* The training symbols get their states anew in the next round. */
        const float sign = k < pilots->training ? 0 : sign_in(best, k);
        cabc_tones_scale(fit->pattern[k].swing, sign, fit->antennas, fit->pattern[k].swing);
        fit->pattern[k].states *= sign;
        memset(fit->pattern[k].tag, 0, sizeof fit->pattern[k].tag);
    }
    memset(fit->tag.at, 0, fit->links * sizeof *fit->tag.at);
    fit->past->symbols = 0;
    fit->past->certainty = 0;
    return -certainty;
}

/* --- From packet to packet */

/* A packet's phase and timing turn each tone, and the tag's paths as the direct ones. Returns the
 * share of the direct paths that those turns explain. */
static float find_turns(const struct fit *fit, const struct cabc_rotation_record *record,
                        struct cabc_tones *turns)
{
    const struct cabc_tones *now = fit->pilots->direct.at;
    const struct cabc_tones *then = record->direct.at;
    struct cabc_tones overlap = {0};
    cabc_per_tone energy = (cabc_per_tone){0} + CABC_TINY;
    for (size_t i = 0; i < fit->links; i++) {
        overlap.re += now[i].re * then[i].re + now[i].im * then[i].im;
        overlap.im += now[i].im * then[i].re - now[i].re * then[i].im;
        energy += then[i].re * then[i].re + then[i].im * then[i].im;
    }
    *turns = (struct cabc_tones){overlap.re / energy, overlap.im / energy};
    return crealf(cabc_tones_dot(turns, &overlap, 1)) / cabc_tones_energy(now, fit->links);
}

/* Finds this transmitter's record and turns it into this packet's, or empties the oldest. */
static struct cabc_rotation_record *recall(const struct fit *fit,
                                           struct cabc_rotation_memory *memory)
{
    struct cabc_rotation_record *best = memory->record;
    struct cabc_tones turns = {0};
    float most = 0;
    for (struct cabc_rotation_record *record = memory->record;
         record < memory->record + ROTATION_TRANSMITTERS; record++) {
        struct cabc_tones own = {0};
        const float match =
            record->streams == fit->pilots->streams ? find_turns(fit, record, &own) : 0;
        if (match > CABC_MAX(most, SAME_TRANSMITTER)) {
            best = record;
            most = match;
            turns = own;
        } else if (most == 0 && record->seen_at < best->seen_at) {
            best = record;
        }
    }
    for (struct cabc_tones *tag = best->tag.at; tag < best->tag.at + fit->links; tag++) {
        *tag = (struct cabc_tones){tag->re * turns.re - tag->im * turns.im,
                                   tag->im * turns.re + tag->re * turns.im};
    }
    if (most == 0) {
        best->symbols = best->certainty = 0;
    }
    best->seen_at = ++memory->packets;
    best->streams = fit->pilots->streams;
    return best;
}

/* Starts from the past, or else from one symbol of each pattern. */
static void guess_tag_path(struct fit *fit)
{
    const struct cabc_rotating_pilots *pilots = fit->pilots;
    memcpy(fit->tag.at, fit->past->tag.at, fit->links * sizeof *fit->tag.at);
    for (size_t k = pilots->training; k < pilots->patterns && fit->past->symbols == 0; k++) {
        struct cabc_tones residual[CABC_MAX_ANTENNAS];
        find_residual(fit, k, &fit->pattern[k], residual);
        share_out(fit, residual, k, 1 / (float)(pilots->patterns - pilots->training), &fit->tag);
    }
}

static void fit_tag_path(struct fit *fit, struct cabc_rotation_memory *memory)
{
    struct cabc_rotation_record *past = fit->past = recall(fit, memory);
    float certainty = 0;
    expect(fit);
    guess_tag_path(fit);
    for (size_t round = 0; round < (past->symbols > 0 ? RECALLED_ROUNDS : BLIND_ROUNDS); round++) {
        sum_symbols(fit);
        correct_direct_path(fit);
        certainty = settle_signs(fit);
        correct_tag_path(fit);
    }
    const float energy = cabc_tones_energy(fit->tag.at, fit->links);
    past->certainty = CABC_MIN(certainty, MOST_CERTAINTY);
    past->symbols = CABC_MIN(past->symbols + (float)fit->pilots->symbols, MOST_SYMBOLS);
    past->streams = isfinite(energy) ? past->streams : 0;
    memcpy(past->direct.at, fit->pilots->direct.at, fit->links * sizeof *past->direct.at);
    memcpy(past->tag.at, fit->tag.at, fit->links * sizeof *past->tag.at);
}

/* --- One stream in place of several */

static void normalise(struct cabc_tones *a, float energy, size_t count)
{
    cabc_tones_scale(a, sqrtf(energy / cabc_tones_energy(a, count)), count, a);
}

/* The first stream stands for all, with their power. A symbol in which the tag shows less is
 * enlarged, and weighs less. */
static void mirror_symbols(struct fit *fit)
{
    struct cabc_rotating_pilots *pilots = fit->pilots;
    const size_t antennas = fit->antennas;
    struct cabc_tones *direct = pilots->direct.at;
    struct cabc_tones *tag = fit->tag.at;
    expect(fit);
    /* What the fit makes of noise alone keeps the weights even. */
    const float least = pilots->noise_power * (float)(CABC_TONES * fit->links) / fit->past->symbols;
    const float tag_energy = cabc_tones_energy(tag, fit->links) + least;
    normalise(direct, cabc_tones_energy(direct, fit->links), antennas);
    drop_phase(direct, antennas, tag);
    normalise(tag, 1, antennas);

    for (size_t k = 0; k < pilots->patterns; k++) {
        /* A Householder reflection across this takes the pattern's tag to the first stream's. */
        struct cabc_tones *normal = fit->pattern[k].tag;
        pilots->weight[k] = (cabc_tones_energy(normal, antennas) + least) / tag_energy;
        const float size = sqrtf(pilots->weight[k]);
        normalise(normal, 1, antennas);
        cabc_tones_add(tag, -1, antennas, normal);
        normalise(normal, 2, antennas);
        for (size_t n = k; n < pilots->symbols; n += stride_of(pilots, k)) {
            struct cabc_tones residual[CABC_MAX_ANTENNAS];
            const float complex phase = find_residual(fit, n, &fit->pattern[k], residual);
            const float across = crealf(cabc_tones_dot(residual, normal, antennas));
            cabc_tones_add(normal, -across, antennas, residual);
            cabc_tones_add(direct, size, antennas, residual);
            cabc_tones_scale(residual, phase * (1 / size), antennas,
                             pilots->received + n * antennas);
        }
    }
}

void cabc_undo_rotation(struct cabc_rotating_pilots *pilots, struct cabc_rotation_memory *memory)
{
    struct fit fit;
    fit.pilots = pilots;
    fit.antennas = pilots->antennas;
    fit.links = pilots->streams * pilots->antennas;
    memset(fit.tag.at, 0, fit.links * sizeof *fit.tag.at);
    pilots->weight[0] = 1;
    sum_symbols(&fit);
    correct_direct_path(&fit);
    if (pilots->streams > 1) {
        fit_tag_path(&fit, memory);
        mirror_symbols(&fit);
    }
}
