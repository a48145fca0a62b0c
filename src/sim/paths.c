#include "sim/paths.h"

#include <string.h>

/* Each further transmitter is this much weaker, and off by up to Wi-Fi's 25 ppm of 2.4 GHz on each
 * side: this share of the channel's width. */
static const double TRANSMITTER_STEP_DB = -4;
static const double TRANSMITTER_CFO_SHARE = 0.006;

/* Moving paths are updated so often that their steps stay 60 dB down at walking speed. */
static const size_t MOVING_SAMPLES = 256;

/* The mean of (a * s) conj(b * s) for a source of unit power. */
static double complex correlate_taps(const struct cabc_taps *a, const struct cabc_taps *b,
                                     size_t taps, const struct cabc_survey *survey)
{
    double complex sum = 0;
    for (size_t i = 0; i < taps; i++) {
        for (size_t j = 0; j < taps; j++) {
            const double complex source =
                j >= i ? survey->correlation[j - i] : conj(survey->correlation[i - j]);
            sum += a->gain[i] * conjf(b->gain[j]) * source;
        }
    }
    return sum;
}

static void draw_taps(struct cabc_taps *taps, size_t count, double doppler_rad,
                      struct cabc_draws *draws)
{
    for (size_t i = 0; i < count; i++) {
        taps->gain[i] = cabc_draw_gaussian(draws);
        taps->doppler_rad[i] = (float)doppler_rad * crealf(cabc_draw_phasor(draws));
    }
}

static void scale_taps(struct cabc_taps *taps, size_t count, double power,
                       const struct cabc_survey *survey)
{
    const double drawn = survey->power * creal(correlate_taps(taps, taps, count, survey));
    for (size_t i = 0; i < count; i++) {
        taps->gain[i] *= (float)sqrt(power / drawn);
    }
}

static void draw_paths(struct cabc_paths *paths, const struct cabc_config *config,
                       const struct cabc_source_info *source)
{
    const struct cabc_channel_config *channel = &config->channel;
    const double to_rad = 2 * CABC_PI / source->rate_hz;
    const double doppler_rad = channel->doppler_hz * to_rad;
    struct cabc_draws draws = cabc_draws_of(config->general.seed, CABC_DRAWS_PATHS);
    draw_taps(&paths->from_tag, CABC_MAX_ANTENNAS, doppler_rad, &draws);
    for (size_t t = 0; t < CABC_MAX_TRANSMITTERS; t++) {
        struct cabc_transmitter_paths *transmitter = &paths->transmitter[t];
        const double power = cabc_from_db(TRANSMITTER_STEP_DB * (double)t);
        const double spread_hz =
            TRANSMITTER_CFO_SHARE * source->timing.rate_hz * (2 * cabc_draw_uniform(&draws) - 1);
        transmitter->cfo_rad = (channel->cfo_hz + (t > 0 ? spread_hz : 0)) * to_rad;
        draw_taps(&transmitter->to_tag, paths->taps, doppler_rad, &draws);
        scale_taps(&transmitter->to_tag, paths->taps, power, &source->survey);
        for (size_t m = 0; m < CABC_MAX_ANTENNAS; m++) {
            draw_taps(&transmitter->direct[m], paths->taps, doppler_rad, &draws);
            scale_taps(&transmitter->direct[m], paths->taps, power, &source->survey);
        }
    }
    for (size_t m = 0; m < paths->antennas; m++) {
        const struct cabc_transmitter_paths *first = &paths->transmitter[0];
        float complex turn = cabc_direction(paths->from_tag.gain[m]);
        if (cabc_config_given(config, "channel.tag_phase_deg")) {
            const double complex alike =
                correlate_taps(&first->direct[m], &first->to_tag, paths->taps, &source->survey);
            turn = cabc_phasor((float)(carg(alike) + channel->tag_phase_deg * CABC_PI / 180));
        }
        paths->from_tag.gain[m] = turn * (float)cabc_from_db(channel->tag_level_db / 2);
    }
}

void cabc_paths_init(struct cabc_paths *paths, const struct cabc_config *config,
                     const struct cabc_source_info *source)
{
    const double chip_samples =
        source->timing.chip_samples * source->rate_hz / source->timing.rate_hz;
    *paths = (struct cabc_paths){
        .kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
        .antennas = (size_t)config->general.channels,
        .taps = (size_t)config->channel.paths,
        .has_tag = config->channel.tag,
        .moving = config->channel.doppler_hz > 0,
        .phase_step_rad = config->channel.phase_noise_rad * sqrt(CABC_KERNEL_STEP / chip_samples),
        .loss = config->channel.loss,
        .packet_draws = cabc_draws_of(config->general.seed, CABC_DRAWS_PACKETS),
        .phase_draws = cabc_draws_of(config->general.seed, CABC_DRAWS_PHASE_NOISE),
        .coherent = source->timing.continuous,
    };
    draw_paths(paths, config, source);
}

static float complex gain_at(const struct cabc_paths *paths, const struct cabc_taps *taps,
                             size_t tap, uint64_t position)
{
    if (!paths->moving) {
        return taps->gain[tap];
    }
    return taps->gain[tap] *
           cabc_phasor((float)remainder(taps->doppler_rad[tap] * (double)position, 2 * CABC_PI));
}

static void filter(const struct cabc_paths *paths, const struct cabc_taps *taps,
                   const float complex *in, size_t count, uint64_t position, float complex *out)
{
    paths->kernels->scale(in, gain_at(paths, taps, 0, position), count, out);
    for (size_t tap = 1; tap < paths->taps; tap++) {
        paths->kernels->add_scaled(in - tap, gain_at(paths, taps, tap, position), count, out);
    }
}

/* Samples first to first + count - 1 of a segment, through paths that stand still meanwhile. */
static void propagate(const struct cabc_paths *paths, const struct cabc_segment *segment,
                      const int8_t *states, size_t first, size_t count, float complex *const *out)
{
    const struct cabc_transmitter_paths *transmitter = &paths->transmitter[segment->transmitter];
    const float complex *in = paths->input + CABC_MAX_PATHS + first;
    const uint64_t position = segment->position + first;
    float complex reflected[CABC_SEGMENT_SAMPLES];
    if (paths->has_tag) {
        filter(paths, &transmitter->to_tag, in, count, position, reflected);
        for (size_t i = 0; i < count; i++) {
            reflected[i] *= (float)states[first + i];
        }
    }
    for (size_t m = 0; m < paths->antennas; m++) {
        filter(paths, &transmitter->direct[m], in, count, position, out[m] + first);
        if (paths->has_tag) {
            paths->kernels->add_scaled(reflected, gain_at(paths, &paths->from_tag, m, position),
                                       count, out[m] + first);
        }
    }
}

static void make_carrier(struct cabc_paths *paths, const struct cabc_segment *segment,
                         size_t padded, float complex *carrier)
{
    const double cfo_rad = paths->transmitter[segment->transmitter].cfo_rad;
    paths->kernels->ramp(paths->phase_rad, cfo_rad, padded, carrier);
    double wander_rad = 0;
    for (size_t i = 0; i < padded && paths->phase_step_rad > 0; i += CABC_KERNEL_STEP) {
        wander_rad +=
            paths->phase_step_rad * sqrt(2) * crealf(cabc_draw_gaussian(&paths->phase_draws));
        paths->kernels->scale(carrier + i, cabc_phasor((float)wander_rad), CABC_KERNEL_STEP,
                              carrier + i);
    }
    paths->phase_rad =
        remainder(paths->phase_rad + wander_rad + cfo_rad * (double)segment->count, 2 * CABC_PI);
}

void cabc_paths_carry(struct cabc_paths *paths, const struct cabc_segment *segment,
                      const int8_t *states, float complex *const *out)
{
    if (segment->frames != NULL) {
        const double phase_rad = 2 * CABC_PI * cabc_draw_uniform(&paths->packet_draws);
        paths->phase_rad = paths->coherent ? paths->phase_rad : phase_rad;
        paths->lost = cabc_draw_uniform(&paths->packet_draws) < paths->loss;
    }
    const size_t padded = cabc_whole_steps(segment->count);
    paths->kernels->scale(segment->samples, paths->lost ? 0 : 1, padded,
                          paths->input + CABC_MAX_PATHS);
    const size_t step = paths->moving ? MOVING_SAMPLES : padded;
    for (size_t first = 0; first < padded; first += step) {
        propagate(paths, segment, states, first, CABC_MIN(step, padded - first), out);
    }
    memmove(paths->input, paths->input + segment->count, CABC_MAX_PATHS * sizeof *paths->input);

    float complex carrier[CABC_SEGMENT_SAMPLES];
    make_carrier(paths, segment, padded, carrier);
    for (size_t m = 0; m < paths->antennas; m++) {
        paths->kernels->multiply(out[m], carrier, padded, out[m]);
    }
}
