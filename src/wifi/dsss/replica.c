#include "wifi/dsss/replica.h"

#include <string.h>

enum {
    MOST_STEPS = DSSS_MOST_FITTED / DSSS_FIT_STEP,
    STEP_SAMPLES = DSSS_FIT_STEP * DSSS_SYMBOL_SAMPLES,
    MOST_SAMPLES = DSSS_MOST_FITTED_SAMPLES + DSSS_ROW,
    /* The phase is corrected along straight lines this many microseconds long. Over shorter ones
     * the correction would follow the tag. */
    KNOT_GAINS = 4,
    KNOT_SYMBOLS = KNOT_GAINS * DSSS_GAIN_SYMBOLS,
    /* Enough to judge templates by, and to find the radio's impairments. */
    LEAST_MEASURED_STEPS = 12,
    MOST_UNKNOWNS = 2 * DSSS_CHIP_REGRESSORS,
};

/* Per microsecond fitted. This regularises what the symbols leave undetermined, at a bias of -80
 * dB. */
static const float RIDGE = 1e-4f;

/* Steps with more than this many times the typical error lose weight. One with twice as much again
 * has spoilt the fit, which is then done anew. */
static const float TOLERATED_ERROR = 4;
static const float SPOILT_WEIGHT = 0.25f;

struct cabc_dsss_fit {
    struct cabc_dsss_templates gram[3]; /* weighted by time to the powers 0, 1 and 2 */
    /* The normal equations: each row's coefficients, then its right side for each antenna. */
    float complex equations[MOST_UNKNOWNS][MOST_UNKNOWNS + CABC_MAX_ANTENNAS * DSSS_ROW];
    float complex carrier[MOST_SAMPLES];
    float complex regressors[DSSS_MOST_FITTED * DSSS_SYMBOL_CHIPS + 2 * DSSS_ROW];
    struct cabc_dsss_residual_sums residual[CABC_MAX_ANTENNAS][MOST_STEPS];
    float weight[MOST_STEPS];
};

void cabc_dsss_replica_init(struct cabc_dsss_replica *replica, size_t antennas,
                            struct cabc_arena *arena)
{
    for (size_t m = 0; m < antennas; m++) {
        replica->received[m] = cabc_arena_alloc(arena, MOST_SAMPLES, sizeof(float complex));
        replica->direct[m] = cabc_arena_alloc(arena, MOST_SAMPLES, sizeof(float complex));
    }
    replica->templates = cabc_arena_alloc(arena, antennas, sizeof *replica->templates);
    replica->fit = cabc_arena_alloc(arena, 1, sizeof *replica->fit);
}

float cabc_dsss_typical(const float *values, size_t count)
{
    float mean = INFINITY;
    for (size_t round = 0; round < 4; round++) {
        float sum = 0;
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            const bool keep = values[i] <= 2.5f * mean;
            sum += keep ? values[i] : 0;
            kept += keep;
        }
        mean = sum / (float)CABC_MAX(kept, 1);
    }
    return mean;
}

static size_t steps_of(const struct cabc_dsss_replica *replica)
{
    return (replica->count + DSSS_FIT_STEP - 1) / DSSS_FIT_STEP;
}

static struct cabc_dsss_rows regressors_of(const struct cabc_dsss_replica *replica, size_t step)
{
    struct cabc_dsss_rows rows = replica->regressors;
    rows.at += step * DSSS_FIT_STEP * rows.stride;
    rows.count = CABC_MIN(replica->count - step * DSSS_FIT_STEP, DSSS_FIT_STEP);
    return rows;
}

/* From -1 to 1 over the stretch. */
static float time_of(const struct cabc_dsss_replica *replica, size_t step)
{
    return (float)((2 * step + 1) * DSSS_FIT_STEP) / (float)replica->count - 1;
}

/* The carrier's direction at a knot: a mean of the gains around it, under a triangular window. */
static float complex knot_direction(const struct cabc_dsss_packet *packet, size_t knot)
{
    const size_t gains = (packet->chips + DSSS_GAIN_CHIPS - 1) / DSSS_GAIN_CHIPS;
    const size_t centre = knot * KNOT_GAINS;
    float complex sum = 0;
    for (size_t i = knot > 0 ? centre - KNOT_GAINS : 0; i < CABC_MIN(centre + KNOT_GAINS, gains);
         i++) {
        sum +=
            cabc_direction(packet->gain[i]) * (KNOT_GAINS - fabsf((float)i + 0.5f - (float)centre));
    }
    return cabc_direction(sum);
}

static void read_samples(struct cabc_dsss_replica *replica, const struct cabc_dsss_packet *packet,
                         int64_t delay)
{
    const size_t end = replica->first + replica->count;
    for (size_t from = replica->first; from < end;) {
        const size_t knot = from / KNOT_SYMBOLS;
        const size_t to = CABC_MIN((knot + 1) * KNOT_SYMBOLS, end);
        const float complex direction = knot_direction(packet, knot);
        const double turn_rad = cargf(knot_direction(packet, knot + 1) * conjf(direction));
        const int64_t time = (int64_t)from * DSSS_SYMBOL_SAMPLES + delay;
        const size_t offset = (from - replica->first) * DSSS_SYMBOL_SAMPLES;
        const size_t count = (to - from) * DSSS_SYMBOL_SAMPLES;
        float complex *carrier = replica->fit->carrier + offset;
        packet->input.kernels->ramp(-packet->sync.cfo_rad * (double)time - cargf(direction) -
                                        turn_rad * (double)(from % KNOT_SYMBOLS) / KNOT_SYMBOLS,
                                    -packet->sync.cfo_rad -
                                        turn_rad / (KNOT_SYMBOLS * DSSS_SYMBOL_SAMPLES),
                                    count, carrier);
        for (size_t m = 0; m < packet->antennas; m++) {
            cabc_dsss_read(&packet->input, &packet->sync, m, time, count, carrier, 1,
                           replica->received[m] + offset);
        }
        from = to;
    }
}

static void list_regressors(struct cabc_dsss_replica *replica,
                            const struct cabc_dsss_packet *packet)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    const size_t decided = cabc_dsss_decided_symbols(packet);
    float complex *values = replica->fit->regressors;
    replica->by_chips = cabc_dsss_is_cck(mode->rate) && decided > cabc_dsss_head_symbols(mode) &&
                        replica->first + replica->count >= cabc_dsss_head_symbols(mode);
    if (replica->by_chips) {
        replica->regressors = (struct cabc_dsss_rows){values, DSSS_SYMBOL_CHIPS,
                                                      DSSS_CHIP_REGRESSORS, replica->count};
        cabc_dsss_decided_chips(packet,
                                (int64_t)replica->first * DSSS_SYMBOL_CHIPS - DSSS_CHIPS_BEFORE,
                                (replica->count + 1) * DSSS_SYMBOL_CHIPS + DSSS_ROW, values);
        return;
    }
    replica->regressors =
        (struct cabc_dsss_rows){values, 1, DSSS_SYMBOL_REGRESSORS, replica->count};
    for (size_t i = 0; i < replica->count + DSSS_ROW; i++) {
        const size_t symbol = replica->first + i - DSSS_SYMBOLS_BEFORE; /* wraps before the first */
        values[i] = symbol < decided ? cabc_dsss_quarter_turns[packet->symbols[symbol].phase] : 0;
    }
}

/* Leaves the right sides in the templates' place. */
static void sum_equations(struct cabc_dsss_replica *replica, const struct cabc_dsss_packet *packet)
{
    struct cabc_dsss_fit *fit = replica->fit;
    memset(fit->gram, 0, sizeof fit->gram);
    memset(replica->templates, 0, packet->antennas * sizeof *replica->templates);
    for (size_t step = 0; step < steps_of(replica); step++) {
        const struct cabc_dsss_rows x = regressors_of(replica, step);
        const float time = time_of(replica, step);
        packet->input.dsss->accumulate(x, x, fit->weight[step], time, 3, fit->gram);
        for (size_t m = 0; m < packet->antennas; m++) {
            const struct cabc_dsss_rows y = {replica->received[m] + step * STEP_SAMPLES,
                                             DSSS_SYMBOL_SAMPLES, DSSS_SYMBOL_SAMPLES, x.count};
            packet->input.dsss->accumulate(x, y, fit->weight[step], time, 2, replica->templates[m]);
        }
    }
}

/* Gauss-Jordan elimination. The matrix is positive definite, and so needs no pivoting. */
static void solve_equations(struct cabc_dsss_replica *replica,
                            const struct cabc_dsss_packet *packet)
{
    struct cabc_dsss_fit *fit = replica->fit;
    const size_t width = replica->regressors.width;
    const size_t unknowns = 2 * width;
    const size_t sides = cabc_whole_steps(unknowns);
    const size_t columns = sides + packet->antennas * DSSS_ROW;
    for (size_t i = 0; i < unknowns; i++) {
        float complex *row = fit->equations[i];
        memset(row, 0, sides * sizeof *row);
        memcpy(row, fit->gram[i / width].row[i % width], width * sizeof *row);
        memcpy(row + width, fit->gram[i / width + 1].row[i % width], width * sizeof *row);
        row[i] += RIDGE * (float)replica->count;
        for (size_t m = 0; m < packet->antennas; m++) {
            memcpy(row + sides + m * DSSS_ROW, replica->templates[m][i / width].row[i % width],
                   DSSS_ROW * sizeof *row);
        }
    }
    for (size_t pivot = 0; pivot < unknowns; pivot++) {
        const size_t from = pivot / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
        float complex *row = fit->equations[pivot];
        packet->input.kernels->scale(row + from, 1 / crealf(row[pivot]), columns - from,
                                     row + from);
        for (size_t i = 0; i < unknowns; i++) {
            if (i != pivot) {
                packet->input.kernels->add_scaled(row + from, -fit->equations[i][pivot],
                                                  columns - from, fit->equations[i] + from);
            }
        }
    }
    for (size_t i = 0; i < unknowns; i++) {
        for (size_t m = 0; m < packet->antennas; m++) {
            memcpy(replica->templates[m][i / width].row[i % width],
                   fit->equations[i] + sides + m * DSSS_ROW, DSSS_ROW * sizeof(float complex));
        }
    }
}

void cabc_dsss_replica_render_real(const struct cabc_dsss_replica *replica,
                                   const struct cabc_dsss_kernels *kernels,
                                   const struct cabc_dsss_templates line[2], float complex *samples)
{
    for (size_t step = 0; step < steps_of(replica); step++) {
        struct cabc_dsss_rows rows = regressors_of(replica, step);
        rows.count += step + 1 == steps_of(replica) ? 2 : 0;
        kernels->synthesise_real(rows, line, time_of(replica, step), samples + step * STEP_SAMPLES);
    }
}

/* Measures what the replica leaves of every `stride`th step, and weighs those by it. The others get
 * no weight. Returns the least weight of the former. */
static float weigh_steps(struct cabc_dsss_replica *replica, const struct cabc_dsss_packet *packet,
                         size_t stride)
{
    struct cabc_dsss_fit *fit = replica->fit;
    const size_t measured = (steps_of(replica) + stride - 1) / stride;
    float excess[MOST_STEPS] = {0};
    for (size_t m = 0; m < packet->antennas; m++) {
        float error[MOST_STEPS];
        float misfit[MOST_STEPS];
        for (size_t i = 0; i < measured; i++) {
            const size_t first = i * stride * STEP_SAMPLES;
            const size_t count = regressors_of(replica, i * stride).count * DSSS_SYMBOL_SAMPLES;
            struct cabc_dsss_residual_sums *left = &fit->residual[m][i * stride];
            packet->input.dsss->measure(replica->received[m] + first, replica->direct[m] + first,
                                        fit->carrier + first, count, left);
            error[i] = left->energy / (float)count;
            misfit[i] = error[i] - cabc_power(left->along_direct) /
                                       (left->direct_energy * (float)count + CABC_TINY);
        }
        replica->error_power[m] = cabc_dsss_typical(error, measured);
        replica->misfit[m] = cabc_dsss_typical(misfit, measured);
        for (size_t i = 0; i < measured; i++) {
            excess[i] += error[i] / (replica->error_power[m] + CABC_TINY);
        }
    }
    float least = 1;
    memset(fit->weight, 0, sizeof fit->weight);
    for (size_t i = 0; i < measured; i++) {
        const float ratio = TOLERATED_ERROR * (float)packet->antennas / (excess[i] + CABC_TINY);
        fit->weight[i * stride] = ratio < 1 ? ratio * ratio : 1;
        least = CABC_MIN(least, fit->weight[i * stride]);
    }
    return least;
}

static void render(struct cabc_dsss_replica *replica, const struct cabc_dsss_packet *packet)
{
    for (size_t m = 0; m < packet->antennas; m++) {
        for (size_t step = 0; step < steps_of(replica); step++) {
            packet->input.dsss->synthesise(regressors_of(replica, step), replica->templates[m],
                                           time_of(replica, step),
                                           replica->direct[m] + step * STEP_SAMPLES);
        }
    }
}

void cabc_dsss_replica_read(struct cabc_dsss_replica *replica,
                            const struct cabc_dsss_packet *packet, size_t first, size_t count,
                            int64_t delay)
{
    replica->first = first;
    replica->count = count;
    read_samples(replica, packet, delay);
    for (size_t m = 0; m < packet->antennas; m++) {
        memset(replica->received[m] + count * DSSS_SYMBOL_SAMPLES, 0,
               DSSS_ROW * sizeof(float complex));
    }
    list_regressors(replica, packet);
}

void cabc_dsss_replica_fit(struct cabc_dsss_replica *replica, const struct cabc_dsss_packet *packet)
{
    replica->is_fitted = true;
    for (size_t step = 0; step < steps_of(replica); step++) {
        replica->fit->weight[step] = 1;
    }
    for (size_t round = 0; round < 2; round++) {
        sum_equations(replica, packet);
        solve_equations(replica, packet);
        render(replica, packet);
        if (weigh_steps(replica, packet, 1) >= SPOILT_WEIGHT) {
            return;
        }
    }
}

void cabc_dsss_replica_adopt(struct cabc_dsss_replica *replica,
                             const struct cabc_dsss_packet *packet)
{
    replica->is_fitted = false;
    render(replica, packet);
    weigh_steps(replica, packet, CABC_MAX(steps_of(replica) / LEAST_MEASURED_STEPS, 1));
}

void cabc_dsss_replica_clean(struct cabc_dsss_replica *replica,
                             const struct cabc_dsss_packet *packet)
{
    const struct cabc_dsss_fit *fit = replica->fit;
    for (size_t m = 0; m < packet->antennas; m++) {
        struct cabc_dsss_impairments sum = {0};
        float complex carrier = 0;
        float direct_energy = CABC_TINY;
        float samples = CABC_TINY;
        for (size_t step = 0; step < steps_of(replica); step++) {
            const struct cabc_dsss_residual_sums *residual = &fit->residual[m][step];
            const float weight = fit->weight[step];
            if (weight == 0) {
                continue;
            }
            sum.leak += weight * residual->along.leak;
            sum.dc += weight * residual->along.dc;
            sum.image += weight * residual->along.image;
            carrier += weight * residual->carrier;
            direct_energy += weight * residual->direct_energy;
            samples += weight * (float)(regressors_of(replica, step).count * DSSS_SYMBOL_SAMPLES);
        }
        /* DC and the leak differ only by the carrier offset, so they are fitted together. */
        const float complex overlap = 0.99f * carrier / samples;
        const float scale = 1 / (samples * (1 - cabc_power(overlap)));
        const struct cabc_dsss_impairments found = {
            .leak = scale * (sum.leak - overlap * sum.dc),
            .dc = scale * (sum.dc - conjf(overlap) * sum.leak),
            .image = sum.image / direct_energy,
        };
        packet->input.dsss->remove(&found, replica->direct[m], fit->carrier,
                                   replica->count * DSSS_SYMBOL_SAMPLES, replica->received[m]);
    }
}
