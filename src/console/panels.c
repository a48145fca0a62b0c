#include "console/panels.h"

#include "base/number.h"
#include "base/numeric.h"
#include "console/tag_table.h"
#include "iq/diagnose/advice.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    LEAST_ROWS = 20,
    LEAST_COLUMNS = 60,
    WIDE_COLUMNS = 150, /* from here the two lists stand side by side */
    LEAST_LIST_ROWS = 3,
    LEAST_PLOT_ROWS = 7,
    RATE_TITLE_COLUMNS = 29,
    STATUS_ROWS = 3,
    FOOT_ROWS = 2,
};

static const double SPECTRUM_SPAN_DB = 50;
/* The plots reach this far, where 64-QAM's corners lie at 1.08 and the chips at 1. */
static const double SOURCE_REACH = 1.45;
static const double CHIP_REACH = 2;

static void draw_spectrum(const struct cabc_scene *scene, struct cabc_area area,
                          struct cabc_canvas *canvas)
{
    const float *spectrum = scene->view->spectrum;
    float peak = 1e-12f;
    for (size_t bin = 0; bin < VIEW_BINS; bin++) {
        peak = CABC_MAX(peak, spectrum[bin]);
    }
    const double top_db = 10 * ceil(cabc_to_db(peak) / 10 + 0.2);
    char title[96];
    snprintf(title, sizeof title, "spectrum, %.0f to %.0f dBFS", top_db - SPECTRUM_SPAN_DB, top_db);
    cabc_canvas_clear(canvas, cabc_draw_box(area, title));
    const int bars = 2 * canvas->area.columns;
    for (int bar = 0; bar < bars; bar++) {
        const int first = bar * VIEW_BINS / bars;
        const int end = CABC_MAX((bar + 1) * VIEW_BINS / bars, first + 1);
        double power = 1e-20;
        for (int bin = first; bin < end; bin++) {
            power += spectrum[bin] / (double)(end - first);
        }
        cabc_canvas_bar(canvas, (bar + 0.5) / bars,
                        1 + (cabc_to_db(power) - top_db) / SPECTRUM_SPAN_DB);
    }
    cabc_canvas_show(canvas, INK_SPECTRUM, scene->braille);

    char edge[48];
    const int length =
        snprintf(edge, sizeof edge, "%.4g MHz", scene->view->origin->feed->rate_hz / 2e6);
    const int bottom = area.top + area.rows - 1;
    cabc_draw_text((struct cabc_area){bottom, area.left + 1, 1, length + 3}, 0, INK_PLAIN, " -%s ",
                   edge);
    cabc_draw_text((struct cabc_area){bottom, area.left + area.columns - length - 4, 1, length + 3},
                   0, INK_PLAIN, " +%s ", edge);
}

static void draw_source(const struct cabc_scene *scene, struct cabc_area area,
                        struct cabc_canvas *canvas)
{
    const struct cabc_view *view = scene->view;
    char title[64] = "source symbols";
    if (view->recent_points.count > 0 && area.columns >= RATE_TITLE_COLUMNS) {
        snprintf(title, sizeof title, "source symbols, %.3g Mb/s", view->points_mbps);
    }
    cabc_canvas_clear(canvas, cabc_draw_box(area, title));
    for (size_t i = 0; i < view->recent_points.count; i++) {
        cabc_canvas_dot(canvas, 0.5 + crealf(view->points[i]) / (2 * SOURCE_REACH),
                        0.5 + cimagf(view->points[i]) / (2 * SOURCE_REACH));
    }
    cabc_canvas_show(canvas, INK_SOURCE, scene->braille);
}

static void draw_chips(const struct cabc_scene *scene, struct cabc_area area,
                       struct cabc_canvas *canvas)
{
    const struct cabc_view *view = scene->view;
    cabc_canvas_clear(canvas, cabc_draw_box(area, "tag's soft chips"));
    const size_t shown = CABC_MIN(view->recent_chips.count, 4 * (size_t)canvas->area.columns);
    for (size_t age = 0; age < shown; age++) {
        const float chip = view->chips[cabc_recent_index(&view->recent_chips, age, VIEW_CHIPS)];
        cabc_canvas_dot(canvas, 1 - ((double)age + 0.5) / (double)shown,
                        0.5 + chip / (2 * CHIP_REACH));
    }
    cabc_canvas_show(canvas, INK_TAG, scene->braille);
}

/* The newest reading stands at the right. */
static void draw_levels(const struct cabc_scene *scene, struct cabc_area area,
                        struct cabc_canvas *canvas)
{
    const struct cabc_view *view = scene->view;
    char title[64];
    snprintf(title, sizeof title, "level, best %.1f dB", view->square.loudest_db);
    cabc_canvas_clear(canvas, cabc_draw_box(area, title));
    const size_t bars = 2 * (size_t)canvas->area.columns;
    for (size_t age = 0; age < CABC_MIN(view->recent_levels.count, bars); age++) {
        const float db = view->levels_db[cabc_recent_index(&view->recent_levels, age, VIEW_LEVELS)];
        cabc_canvas_bar(canvas, 1 - ((double)age + 0.5) / (double)bars,
                        1 - db / CABC_LEVEL_FLOOR_DB);
    }
    cabc_canvas_show(canvas, INK_TAG, scene->braille);
}

static void draw_plots(const struct cabc_scene *scene, struct cabc_area area)
{
    struct cabc_canvas canvas;
    /* A cell is twice as high as wide, so this makes the constellation square. */
    const int square = CABC_MIN(2 * area.rows, area.columns / 3);
    const int chips = (area.columns - square) * 2 / 5;
    const int spectrum = area.columns - square - chips;
    draw_spectrum(scene, (struct cabc_area){area.top, 0, area.rows, spectrum}, &canvas);
    draw_source(scene, (struct cabc_area){area.top, spectrum, area.rows, square}, &canvas);
    const struct cabc_area right = {area.top, spectrum + square, area.rows, chips};
    if (scene->view->square.last.present) {
        draw_levels(scene, right, &canvas);
    } else {
        draw_chips(scene, right, &canvas);
    }
}

static void draw_lines(const struct cabc_view_lines *lines, struct cabc_area area,
                       const char *title, enum cabc_ink ink)
{
    const struct cabc_area inside = cabc_draw_box(area, title);
    const int shown = CABC_MIN(inside.rows, (int)lines->recent.count);
    for (int row = 0; row < shown; row++) {
        const struct cabc_view_line *line =
            &lines->item[cabc_recent_index(&lines->recent, (size_t)(shown - 1 - row), VIEW_LINES)];
        cabc_draw_text(inside, row, line->bad ? INK_BAD : ink, "%s", line->line.text);
    }
}

/* The table of tags takes what it needs, and the lists of events share the rest. */
static void draw_lists(const struct cabc_scene *scene, struct cabc_area area)
{
    const struct cabc_view *view = scene->view;
    const int table_rows =
        CABC_MIN(cabc_tag_table_rows(scene->rates, area.columns), area.rows - LEAST_LIST_ROWS);
    area.rows -= table_rows;
    cabc_draw_tag_table(scene->rates,
                        (struct cabc_area){area.top + area.rows, 0, table_rows, area.columns});
    struct cabc_area frames = area;
    struct cabc_area messages = area;
    if (area.columns >= WIDE_COLUMNS) {
        frames.columns = area.columns * 11 / 20;
        messages.left = frames.columns;
        messages.columns = area.columns - frames.columns;
    } else {
        frames.rows = area.rows >= 2 * LEAST_LIST_ROWS ? area.rows / 2 : area.rows;
        messages.top += frames.rows;
        messages.rows -= frames.rows;
    }
    draw_lines(&view->frames, frames, "frames", INK_PLAIN);
    if (messages.rows > 0) {
        draw_lines(&view->messages, messages, "tag messages", INK_TAG);
    }
}

static void draw_title(const struct cabc_scene *scene, struct cabc_area area)
{
    const struct cabc_origin *origin = scene->view->origin;
    const struct cabc_stream_status *status = &scene->status;
    const char *name =
        strrchr(origin->name, '/') != NULL ? strrchr(origin->name, '/') + 1 : origin->name;
    char tuning[64] = "";
    char gain[32] = "";
    if (origin->config->general.freq_hz > 0) {
        snprintf(tuning, sizeof tuning, "  %sHz",
                 cabc_format_si(origin->config->general.freq_hz).text);
    }
    if (status->gain_known) {
        snprintf(gain, sizeof gain, "  gain %.0f dB", status->gain_db);
    }
    cabc_draw_text(area, 0, INK_PLAIN, " cabc  %.20s%s  %.5g MS/s%s  %s  %.1f s  %s", name, tuning,
                   origin->feed->rate_hz / 1e6, gain, cabc_detector_names[status->detector],
                   (double)status->counts[CABC_COUNT_SAMPLES] / origin->feed->rate_hz,
                   status->ended   ? "ENDED"
                   : scene->paused ? "PAUSED"
                                   : "");
}

static void draw_signal(const struct cabc_view *view, struct cabc_area area)
{
    const double source_age_s = view->now_s - view->frame_s;
    const double tag_age_s = view->now_s - view->tag_s;
    char signal[96] = "no frame yet";
    char tag[96] = "no tag yet";
    if (view->has_frame && source_age_s > VIEW_SILENCE_S) {
        snprintf(signal, sizeof signal, "source silent for %.1f s", source_age_s);
    } else if (view->has_frame && view->square.last.present && area.columns < WIDE_COLUMNS) {
        snprintf(signal, sizeof signal, "SNR %.1f dB", view->frame.snr_db);
    } else if (view->has_frame) {
        snprintf(signal, sizeof signal, "SNR %.1f dB  offset %+.1f kHz  %.0f dBFS",
                 view->frame.snr_db, view->frame.cfo_hz / 1e3, view->frame.power_dbfs);
    }
    if (view->square.last.present) {
        snprintf(tag, sizeof tag, "square wave %s", cabc_level_bar(view->square.last.db).text);
    } else if (view->has_tag && tag_age_s > VIEW_SILENCE_S) {
        snprintf(tag, sizeof tag, "tag silent for %.1f s", tag_age_s);
    } else if (view->has_tag && view->message.has_timing) {
        snprintf(tag, sizeof tag, "tag %.1f dB  %+.2f us  %+.0f ppm", view->tag_level_db,
                 view->message.delay_us, view->message.clock_ppm);
    } else if (view->has_tag) {
        snprintf(tag, sizeof tag, "tag %.1f dB", view->tag_level_db);
    }
    const int width = (int)strlen(signal) + 4;
    cabc_draw_text(area, 0, INK_SOURCE, " %s", signal);
    cabc_draw_text((struct cabc_area){area.top, width, 1, area.columns - width}, 0, INK_TAG, "%s",
                   tag);
}

static void draw_status(const struct cabc_scene *scene, struct cabc_area area)
{
    const struct cabc_stream_status *status = &scene->status;
    const uint64_t *counts = status->counts;
    draw_signal(scene->view, area);
    char collided[40] = "";
    if (counts[CABC_COUNT_TAG_COLLISIONS] > 0) {
        snprintf(collided, sizeof collided, "  collided %" PRIu64,
                 counts[CABC_COUNT_TAG_COLLISIONS]);
    }
    cabc_draw_text(area, 1, INK_PLAIN,
                   " energy %" PRIu64 " > preamble %" PRIu64 " > header %" PRIu64 " > FCS %" PRIu64
                   " > tag %" PRIu64 " > message %" PRIu64 "%s",
                   counts[CABC_COUNT_ENERGY_BURSTS], counts[CABC_COUNT_PREAMBLES],
                   counts[CABC_COUNT_HEADERS], counts[CABC_COUNT_FRAMES],
                   counts[CABC_COUNT_TAG_BURSTS], counts[CABC_COUNT_TAG_MESSAGES], collided);
    const double clipped = (double)counts[CABC_COUNT_SAMPLES_CLIPPED] /
                           (double)CABC_MAX(counts[CABC_COUNT_SAMPLES], 1);
    const bool losing = status->losses.gaps > 0 || status->events_dropped > 0;
    cabc_draw_text(area, 2, losing ? INK_BAD : INK_PLAIN,
                   " DSP %.0f%%  ring %.0f%%  lost %" PRIu64 " in %" PRIu64
                   " gaps  clipped %.2f%%  bad %" PRIu64 "  skipped %" PRIu64,
                   100 * scene->dsp_load, 100 * status->ring_fill, status->losses.samples,
                   status->losses.gaps, 100 * clipped, counts[CABC_COUNT_FRAMES_BAD],
                   cabc_count_skipped(counts));
}

/* The index of the last space up to `limit`, or 0. */
static int last_space(const char *text, int limit)
{
    while (limit > 0 && text[limit] != ' ') {
        limit--;
    }
    return limit;
}

/* Advice takes the place of the error rates or the keys, broken at a space if it needs both rows.
 */
static void draw_foot(const struct cabc_scene *scene, struct cabc_area area)
{
    const struct cabc_rates *rates = scene->rates;
    const bool wraps = (int)strlen(scene->advice) >= area.columns;
    const int first =
        wraps ? last_space(scene->advice, area.columns - 1) : (int)strlen(scene->advice);
    if (first > 0) {
        cabc_draw_text(area, 0, INK_ADVICE, " %.*s", first, scene->advice);
    } else if (rates->source_packets.trials + rates->tag_bursts.trials > 0) {
        const bool has_raw = rates->tag_raw_bits.trials > 0;
        cabc_draw_text(area, 0, INK_PLAIN, " source BER %.1e PER %.1e   tag %sBER %.1e PER %.1e",
                       cabc_share(rates->source_bits), cabc_share(rates->source_packets),
                       has_raw ? "raw " : "",
                       cabc_share(has_raw ? rates->tag_raw_bits : rates->tag_bits),
                       cabc_share(rates->tag_packets));
    }
    if (wraps) {
        cabc_draw_text(area, 1, INK_ADVICE, "%s", scene->advice + first);
    } else {
        cabc_draw_text(area, 1, INK_PLAIN, " space pause   %sd detector   t tags   q quit",
                       scene->view->origin->feed->step_gain != NULL ? "+/- gain   " : "");
    }
}

/* The plots give up some of their rows to a long table of tags. */
static int plot_rows(const struct cabc_scene *scene, int rows, int columns)
{
    const int left = rows - cabc_tag_table_rows(scene->rates, columns) - LEAST_LIST_ROWS;
    return CABC_MIN(CABC_MIN(rows / 2, columns / 7), CABC_MAX(left, LEAST_PLOT_ROWS));
}

void cabc_draw_scene(const struct cabc_scene *scene, int rows, int columns)
{
    draw_title(scene, (struct cabc_area){0, 0, 1, columns});
    const bool has_room = rows >= LEAST_ROWS && columns >= LEAST_COLUMNS;
    const int flexible = has_room ? rows - 1 - STATUS_ROWS - FOOT_ROWS : 0;
    const int plots = scene->tags_only ? 0 : plot_rows(scene, flexible, columns);
    if (has_room && scene->tags_only) {
        cabc_draw_tag_table(scene->rates,
                            (struct cabc_area){1 + STATUS_ROWS, 0, flexible, columns});
    } else if (has_room) {
        draw_plots(scene, (struct cabc_area){1, 0, plots, columns});
        draw_lists(scene,
                   (struct cabc_area){1 + plots + STATUS_ROWS, 0, flexible - plots, columns});
    }
    draw_status(scene, (struct cabc_area){1 + plots, 0, STATUS_ROWS, columns});
    draw_foot(scene, (struct cabc_area){1 + flexible + STATUS_ROWS, 0, FOOT_ROWS, columns});
}
