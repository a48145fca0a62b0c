#include "receiver/front_end.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "dsp/kernels.h"
#include "dsp/resampler.h"
#include "receiver/energy.h"
#include "receiver/screening.h"

#include <float.h>
#include <string.h>

enum {
    PIECE = 2048, /* samples of all antennas at a time, which stay in the first-level cache */
};

/* What is left of a granule's weight in the DC estimate after one more. The notch that this cuts
 * takes -48 dB of a signal that lies across it. */
static const float DC_MEMORY = 1 - 1.0f / 1024;

/* A silent granule counts no more than one this far under the loudest. */
static const float DC_LEAST_POWER = 1e-3f;

/* The radio's DC: a mean in which quiet granules count most, as a packet has power there too. */
struct dc_estimate {
    float complex dc;
    float weight;
    float peak_power;
};

/* Moves an off-centre channel to zero. The radio's DC would become a tone, and so goes first. */
struct shifter {
    bool active;
    double turns; /* the phase at the next granule */
    double turns_per_granule;
    float complex ramp[CABC_GRANULE];
    struct dc_estimate antenna[CABC_MAX_ANTENNAS];
};

struct cabc_front_end {
    struct cabc_arena arena;
    const struct cabc_sample_kernels *conversion;
    const struct cabc_screening_kernels *screening;
    const struct cabc_kernels *kernels;
    size_t antennas;
    bool swaps;
    float gain;
    uint64_t *counts;
    cabc_front_end_output *output;
    void *user;

    float complex *interleaved; /* the one antenna's array, if there is one */
    size_t held;
    float clip_level; /* of the format that was last pushed */
    bool holds_floats;
    float complex *planar[CABC_MAX_ANTENNAS];
    struct shifter shifter;
    struct cabc_resampler *resampler; /* NULL where the rates agree */
    float complex *resampled[CABC_MAX_ANTENNAS];
    struct cabc_energy energy;
};

static void allocate_buffers(struct cabc_front_end *front)
{
    struct cabc_arena *arena = &front->arena;
    const size_t bytes = sizeof(float complex);
    front->interleaved = cabc_arena_alloc(arena, PIECE, bytes);
    for (size_t antenna = 0; antenna < front->antennas; antenna++) {
        front->planar[antenna] =
            front->antennas == 1 ? front->interleaved : cabc_arena_alloc(arena, PIECE, bytes);
        if (front->resampler != NULL) {
            front->resampled[antenna] =
                cabc_arena_alloc(arena, cabc_resampler_room(front->resampler, PIECE), bytes);
        }
    }
}

struct cabc_front_end *cabc_front_end_create(const struct cabc_front_end_setup *setup,
                                             struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_front_end *front = cabc_arena_alloc(&arena, 1, sizeof *front);
    if (front == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    const enum cabc_simd simd = cabc_simd_best();
    const double turns_per_sample = -setup->input->offset_hz / setup->rate_hz;
    *front = (struct cabc_front_end){
        .arena = arena,
        .conversion = CABC_SIMD_PICK(cabc_sample_kernels, simd),
        .screening = CABC_SIMD_PICK(cabc_screening_kernels, simd),
        .kernels = CABC_SIMD_PICK(cabc_kernels, simd),
        .antennas = setup->antennas,
        .swaps = setup->input->swap_iq,
        .gain = (float)sqrt(cabc_from_db(setup->input->gain_db)),
        .counts = setup->counts,
        .output = setup->output,
        .user = setup->user,
        .shifter = {.active = turns_per_sample != 0,
                    .turns_per_granule = turns_per_sample * CABC_GRANULE},
    };
    front->kernels->ramp(0, 2 * CABC_PI * turns_per_sample, CABC_GRANULE, front->shifter.ramp);

    if (setup->rate_hz != setup->timing->rate_hz) {
        const struct cabc_resampling resampling = {setup->rate_hz, setup->timing->rate_hz,
                                                   setup->timing->occupied_hz, setup->antennas};
        front->resampler = cabc_resampler_create(&resampling, simd, error);
        if (front->resampler == NULL) {
            cabc_front_end_destroy(front);
            return NULL;
        }
    }
    allocate_buffers(front);
    if (front->arena.failed) {
        cabc_front_end_destroy(front);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return front;
}

void cabc_front_end_destroy(struct cabc_front_end *front)
{
    if (front != NULL) {
        cabc_resampler_destroy(front->resampler);
        cabc_arena_free(&front->arena);
    }
}

static void screen(struct cabc_front_end *front, size_t count)
{
    const struct cabc_screening_kernels *screening = front->screening;
    const size_t values = count * front->antennas;
    front->counts[CABC_COUNT_SAMPLES_CLIPPED] +=
        screening->count_clipped(front->interleaved, values, front->clip_level);
    if (front->holds_floats || front->gain != 1) {
        front->counts[CABC_COUNT_SAMPLES_INVALID] +=
            screening->sanitise(front->interleaved, values, front->gain);
    }
    if (front->swaps) {
        screening->swap(front->interleaved, values);
    }
}

static void follow_dc(struct dc_estimate *estimate, float complex mean, float power)
{
    const float total = power + cabc_power(mean);
    estimate->peak_power = CABC_MAX(total, DC_MEMORY * estimate->peak_power);
    if (total > FLT_MIN / DC_LEAST_POWER / (1 - DC_MEMORY)) {
        const float weight = 1 / CABC_MAX(power, DC_LEAST_POWER * estimate->peak_power);
        estimate->weight = DC_MEMORY * estimate->weight + weight;
        estimate->dc += weight / estimate->weight * (mean - estimate->dc);
    }
}

static void shift(struct cabc_front_end *front, size_t count)
{
    struct shifter *shifter = &front->shifter;
    for (size_t first = 0; first < count; first += CABC_GRANULE) {
        const float complex phasor = cabc_phasor((float)(2 * CABC_PI * shifter->turns));
        for (size_t antenna = 0; antenna < front->antennas; antenna++) {
            float complex *granule = front->planar[antenna] + first;
            struct dc_estimate *estimate = &shifter->antenna[antenna];
            float power = 0;
            front->screening->measure(granule, CABC_GRANULE, &power);
            follow_dc(estimate, front->kernels->sum(granule, CABC_GRANULE) / CABC_GRANULE, power);
            front->kernels->mix(granule, estimate->dc, shifter->ramp, phasor, CABC_GRANULE,
                                granule);
        }
        shifter->turns += shifter->turns_per_granule;
        shifter->turns -= round(shifter->turns);
    }
}

static void count_bursts(struct cabc_front_end *front, size_t granules)
{
    float powers[PIECE / CABC_GRANULE];
    front->screening->measure(front->planar[0], granules * CABC_GRANULE, powers);
    front->counts[CABC_COUNT_ENERGY_BURSTS] +=
        cabc_energy_count_bursts(&front->energy, powers, granules);
}

static void hand_on(struct cabc_front_end *front, float complex *const *samples, size_t count)
{
    for (size_t done = 0; done < count; done += CABC_MAX_PUSH) {
        const float complex *rest[CABC_MAX_ANTENNAS] = {0};
        for (size_t antenna = 0; antenna < front->antennas; antenna++) {
            rest[antenna] = samples[antenna] + done;
        }
        front->output(front->user, rest, CABC_MIN(count - done, CABC_MAX_PUSH));
    }
}

/* Works through the first `count` held samples. Zeros must fill up their last granule. */
static void process(struct cabc_front_end *front, size_t count)
{
    const size_t padded = (count + CABC_GRANULE - 1) / CABC_GRANULE * CABC_GRANULE;
    screen(front, padded);
    if (front->antennas > 1) {
        front->screening->separate(front->interleaved, front->antennas, padded, front->planar);
    }
    count_bursts(front, count / CABC_GRANULE);
    if (front->shifter.active) {
        shift(front, padded);
    }
    if (front->resampler == NULL) {
        hand_on(front, front->planar, count);
    } else {
        const float complex *const *planar = (void *)front->planar;
        hand_on(front, front->resampled,
                cabc_resample(front->resampler, planar, count, front->resampled));
    }
    front->held -= count;
    front->holds_floats = front->holds_floats && front->held > 0;
    memmove(front->interleaved, front->interleaved + count * front->antennas,
            front->held * front->antennas * sizeof(float complex));
}

/* The largest 8-bit value; or the largest 12-bit one, as radios put it at the top of 16 bits. */
static float clip_level_of(enum cabc_sample_format format)
{
    switch (format) {
    case CABC_CS16:
        return 2047.0f / 2048;
    case CABC_CF32:
        return 32767.0f / 32768;
    default:
        return 127.0f / 128;
    }
}

void cabc_front_end_push(struct cabc_front_end *front, enum cabc_sample_format format,
                         const void *samples, size_t count)
{
    const char *next = samples;
    front->clip_level = clip_level_of(format);
    while (count > 0) {
        const size_t taken = CABC_MIN(count, PIECE / front->antennas - front->held);
        front->conversion->to_float(format, next, taken * front->antennas,
                                    front->interleaved + front->held * front->antennas);
        front->holds_floats = front->holds_floats || format == CABC_CF32;
        front->held += taken;
        next += taken * front->antennas * cabc_sample_bytes(format);
        count -= taken;
        if (front->held >= CABC_GRANULE) {
            process(front, front->held - front->held % CABC_GRANULE);
        }
    }
}

void cabc_front_end_flush(struct cabc_front_end *front)
{
    if (front->held > 0) {
        memset(front->interleaved + front->held * front->antennas, 0,
               (CABC_GRANULE - front->held) * front->antennas * sizeof(float complex));
        process(front, front->held);
    }
    if (front->resampler != NULL) {
        hand_on(front, front->resampled, cabc_resampler_flush(front->resampler, front->resampled));
    }
}
