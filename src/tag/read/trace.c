#include "tag/read/trace.h"

/* Commercial oscillators step by about 0.016 rad in 4 us; gain and shape hardly move. */
static const cabc_axes USUAL_STEP = {1e-5f, 2.5e-4f, 1e-6f};

void cabc_trace_init(struct cabc_trace *trace, size_t most_slices, struct cabc_arena *arena)
{
    trace->totals = cabc_arena_alloc(arena, most_slices + 1, sizeof *trace->totals);
}

/* Sums up the slices along the axes that the trace names. */
static void integrate(struct cabc_trace *trace, const struct cabc_path_finder *finder)
{
    const struct cabc_observation *observation = finder->observation;
    const struct cabc_observed_part *body = &observation->body;
    const struct cabc_path_space *space = &finder->space;
    trace->slices = body->slices;
    trace->start = (float)cabc_slice_time(observation, body, 0);
    trace->slices_per_chip =
        (float)(observation->chip_samples / (double)observation->slice_samples);
    trace->noise = finder->noise;

    struct cabc_path taps;
    cabc_path_to_taps(space, &trace->shape_axis, &taps);
    space->correlator->project(body->correlation, body->slices, space->width, taps.at,
                               finder->series);
    const float scale = 1 / finder->chip_energy;
    const cabc_axes of_shape = {0, 0, scale * space->direct_rms};
    const cabc_axes of_energy = {0, 0, 0, scale};
    cabc_axes of_gain = {0};
    cabc_axes of_phase = {0};
    for (size_t axis = 0; axis < CABC_AXES; axis++) {
        of_gain[axis] = crealf(trace->common_axis[axis]);
        of_phase[axis] = cimagf(trace->common_axis[axis]);
    }
    trace->usual_step = of_gain * of_gain * USUAL_STEP[CABC_AXIS_GAIN] +
                        of_phase * of_phase * USUAL_STEP[CABC_AXIS_PHASE] +
                        USUAL_STEP[CABC_AXIS_SHAPE];
    of_gain *= scale;
    of_phase *= scale;

    cabc_trace_sum total = {0};
    for (size_t i = 0; i < body->slices; i++) {
        total += of_gain * crealf(finder->common[i]) + of_phase * cimagf(finder->common[i]) +
                 of_shape * finder->series[i] + of_energy * body->slice[i].energy;
        trace->totals[i + 1] = total;
    }
}

void cabc_trace_along_path(struct cabc_trace *trace, const struct cabc_path_finder *finder,
                           const struct cabc_path *path)
{
    const struct cabc_path_space *space = &finder->space;
    struct cabc_path *shape = &trace->shape_axis;
    cabc_metric_filter(space, (struct cabc_metric){0, 0}, path, shape);
    cabc_path_scale(space, shape, 1 / (sqrtf(cabc_path_dot(space, shape, shape)) + CABC_TINY),
                    shape);
    trace->common_axis[CABC_AXIS_GAIN] = 1;
    trace->common_axis[CABC_AXIS_PHASE] = I;
    trace->common_axis[CABC_AXIS_SHAPE] = 0;
    integrate(trace, finder);
}

void cabc_trace_through_filter(struct cabc_trace *trace, const struct cabc_path_finder *finder,
                               const struct cabc_path *filter)
{
    cabc_metric_filter(&finder->space, (struct cabc_metric){0, 0}, filter, &trace->shape_axis);
    trace->common_axis[CABC_AXIS_GAIN] = 0;
    trace->common_axis[CABC_AXIS_PHASE] = 0;
    trace->common_axis[CABC_AXIS_SHAPE] = filter->at[PATH_COMMON];
    integrate(trace, finder);
}

cabc_axes cabc_trace_amplitude(const struct cabc_trace *trace, const struct cabc_path_space *space,
                               const struct cabc_path *path)
{
    cabc_axes amplitude = {0, 0, cabc_path_dot(space, path, &trace->shape_axis)};
    for (size_t axis = 0; axis < CABC_AXES; axis++) {
        amplitude[axis] += crealf(path->at[PATH_COMMON] * conjf(trace->common_axis[axis]));
    }
    return amplitude;
}

void cabc_trace_cancel(struct cabc_trace *trace, cabc_axes amplitude, const float *state)
{
    float sum = 0;
    for (size_t i = 0; i < trace->slices; i++) {
        sum += state[i] * cabc_trace_energy(trace->totals[i + 1] - trace->totals[i]);
        trace->totals[i + 1] -= amplitude * sum;
    }
}
