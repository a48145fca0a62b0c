#include "tag/read/trace.h"

/* Commercial oscillators step by about 0.016 rad in 4 us; gain and shape hardly move. */
static const cabc_axes USUAL_STEP = {1e-5f, 2.5e-4f, 1e-6f};

void cabc_trace_init(struct cabc_trace *trace, size_t most_slices, struct cabc_arena *arena)
{
    trace->totals = cabc_arena_alloc(arena, most_slices + 1, sizeof *trace->totals);
    trace->shape = cabc_arena_alloc(arena, most_slices, sizeof *trace->shape);
}

/* Sums up the slices along the trace's axes. Only the last of those has a shape. */
static void integrate(struct cabc_trace *trace, const struct cabc_cells *cells)
{
    const struct cabc_observation *observation = cells->observation;
    const struct cabc_observed_part *body = &observation->body;
    const struct cabc_path_space *space = &cells->space;
    trace->slices = body->slices;
    trace->start = (float)cabc_slice_time(observation, body, 0);
    trace->slices_per_chip =
        (float)(observation->chip_samples / (double)observation->slice_samples);
    trace->noise = cells->noise;

    cabc_axes of_gain = {0};
    cabc_axes of_phase = {0};
    for (size_t axis = 0; axis < CABC_AXES; axis++) {
        of_gain[axis] = crealf(trace->axis[axis].at[PATH_COMMON]);
        of_phase[axis] = cimagf(trace->axis[axis].at[PATH_COMMON]);
    }
    trace->usual_step = of_gain * of_gain * USUAL_STEP[CABC_AXIS_GAIN] +
                        of_phase * of_phase * USUAL_STEP[CABC_AXIS_PHASE] +
                        USUAL_STEP[CABC_AXIS_SHAPE];

    struct cabc_path taps;
    cabc_path_transform(space, &trace->axis[CABC_AXIS_SHAPE], &space->to_taps, &taps);
    space->row_kernels->project(body->correlation, body->slices, space->width, taps.at,
                                trace->shape);
    const float scale = 1 / cells->chip_energy;
    const cabc_axes own =
        scale * (cabc_axes){of_gain[CABC_AXIS_GAIN], of_phase[CABC_AXIS_PHASE], 0, 1};
    const cabc_axes of_shape = {0, 0, scale, 0};
    const float complex in_shape = trace->axis[CABC_AXIS_SHAPE].at[PATH_COMMON];
    cabc_axis_sums total = {0};
    for (size_t i = 0; i < body->slices; i++) {
        const cabc_axis_sums sums = cabc_slice_sums(cells, i);
        float shape = space->direct_rms * trace->shape[i];
        if (in_shape != 0) {
            shape += crealf(cabc_common_of(sums) * conjf(in_shape));
        }
        total += own * sums + of_shape * shape;
        trace->totals[i + 1] = total;
    }
}

static void clear_common_axes(struct cabc_trace *trace, const struct cabc_path_space *space)
{
    cabc_path_clear(space, &trace->axis[CABC_AXIS_GAIN]);
    cabc_path_clear(space, &trace->axis[CABC_AXIS_PHASE]);
}

void cabc_trace_along_path(struct cabc_trace *trace, const struct cabc_cells *cells,
                           const struct cabc_path *path)
{
    const struct cabc_path_space *space = &cells->space;
    struct cabc_path *shape = &trace->axis[CABC_AXIS_SHAPE];
    cabc_metric_filter(space, (struct cabc_metric){0, 0}, path, shape);
    cabc_path_scale(space, shape, 1 / (sqrtf(cabc_path_dot(space, shape, shape)) + CABC_TINY),
                    shape);
    clear_common_axes(trace, space);
    trace->axis[CABC_AXIS_GAIN].at[PATH_COMMON] = 1;
    trace->axis[CABC_AXIS_PHASE].at[PATH_COMMON] = I;
    integrate(trace, cells);
}

void cabc_trace_through_filter(struct cabc_trace *trace, const struct cabc_cells *cells,
                               const struct cabc_path *filter)
{
    clear_common_axes(trace, &cells->space);
    cabc_path_copy(&cells->space, filter, &trace->axis[CABC_AXIS_SHAPE]);
    integrate(trace, cells);
}

cabc_axes cabc_trace_amplitude(const struct cabc_trace *trace, const struct cabc_path_space *space,
                               const struct cabc_path *path)
{
    cabc_axes amplitude = {0};
    for (size_t axis = 0; axis < CABC_AXES; axis++) {
        amplitude[axis] = cabc_path_dot(space, path, &trace->axis[axis]);
    }
    return amplitude;
}
