#include "console/view.h"

#include "base/numeric.h"

#include <liquid/liquid.h>

/* Shares of the way that the spectrum moves with each snapshot, so that it shows the packets rather
 * than the gaps between them. */
static const float RISE = 0.2f;
static const float FALL = 0.01f;

/* Symbols and chips taken from each packet, so that the plots show several packets. */
static const size_t POINTS_PER_PACKET = VIEW_POINTS / 4;
static const size_t CHIPS_PER_PACKET = VIEW_CHIPS / 4;

/* Long enough to read a constellation. */
static const double RATE_HOLD_S = 1;

/* A Hann window is as wide as so many bins, which sets how far a tone stands over noise. */
static const float HANN_BINS = 1.5f;

bool cabc_view_init(struct cabc_view *view, const struct cabc_origin *origin)
{
    view->origin = origin;
    view->periodogram = spgramcf_create(VIEW_BINS, LIQUID_WINDOW_HANN, VIEW_BINS, VIEW_BINS);
    return view->periodogram != NULL;
}

void cabc_view_release(struct cabc_view *view)
{
    if (view->periodogram != NULL) {
        spgramcf_destroy(view->periodogram);
    }
}

static size_t add(struct cabc_recent *recent, size_t capacity)
{
    const size_t index = recent->next;
    recent->next = (index + 1) % capacity;
    recent->count = CABC_MIN(recent->count + 1, capacity);
    return index;
}

/* Welch's method on the first antenna, with a Hann window. Full scale is a tone of magnitude 1. */
static void take_snapshot(struct cabc_view *view, const struct cabc_samples *snapshot)
{
    const struct cabc_feed *feed = view->origin->feed;
    const struct cabc_sample_kernels *kernels =
        CABC_SIMD_PICK(cabc_sample_kernels, CABC_SIMD_PORTABLE);
    float complex samples[VIEW_BINS * CABC_MAX_ANTENNAS];
    spgramcf_reset(view->periodogram);
    for (size_t first = 0; first + VIEW_BINS <= snapshot->count; first += VIEW_BINS) {
        kernels->to_float(feed->format,
                          (const char *)snapshot->data + first * cabc_feed_sample_bytes(feed),
                          VIEW_BINS * feed->channels, samples);
        for (size_t i = 0; i < VIEW_BINS; i++) {
            spgramcf_push(view->periodogram, samples[i * feed->channels]);
        }
    }
    float power[VIEW_BINS];
    float now = 0;
    float before = 0;
    spgramcf_get_psd_mag(view->periodogram, power);
    for (size_t i = 0; i < VIEW_BINS; i++) {
        power[i] *= HANN_BINS / VIEW_BINS;
        now += power[i];
        before += view->spectrum[i];
    }
    const float share = before == 0 ? 1 : now > before / 2 ? RISE : FALL;
    for (size_t i = 0; i < VIEW_BINS && snapshot->count >= VIEW_BINS && isfinite(now); i++) {
        view->spectrum[i] += share * (power[i] - view->spectrum[i]);
    }
}

/* Constellations of different rates would blur each other, so the plot stays with one for a while.
 * It shows bad packets only when there are no good ones. */
static bool admit_points(struct cabc_view *view, size_t count)
{
    const struct cabc_frame *frame = &view->frame;
    const bool starved =
        view->recent_points.count == 0 || view->now_s - view->good_points_s > VIEW_SILENCE_S;
    const bool may_change = count >= POINTS_PER_PACKET && view->now_s - view->rate_s > RATE_HOLD_S;
    const bool changes = frame->rate_mbps != view->points_mbps;
    if (count == 0 || !(starved || (frame->fcs_ok && (may_change || !changes)))) {
        return false;
    }
    if (changes) {
        view->recent_points = (struct cabc_recent){0};
        view->points_mbps = frame->rate_mbps;
        view->rate_s = view->now_s;
    }
    view->good_points_s = frame->fcs_ok ? view->now_s : view->good_points_s;
    return true;
}

static void take_estimates(struct cabc_view *view, const struct cabc_estimates *estimates)
{
    const size_t points = CABC_MIN(estimates->source_count, POINTS_PER_PACKET);
    const bool admitted = admit_points(view, points);
    for (size_t i = 0; admitted && i < points; i++) {
        view->points[add(&view->recent_points, VIEW_POINTS)] =
            cabc_complex(estimates->source[2 * i], estimates->source[2 * i + 1]);
    }
    for (size_t i = 0; i < CABC_MIN(estimates->chip_count, CHIPS_PER_PACKET); i++) {
        view->chips[add(&view->recent_chips, VIEW_CHIPS)] = estimates->chips[i];
    }
    if (estimates->h_tag != NULL) {
        view->has_tag = true;
        view->tag_s = view->now_s;
        view->tag_level_db = estimates->tag_level_db;
    }
}

static void take_line(struct cabc_view *view, struct cabc_view_lines *lines,
                      const struct cabc_item *item, bool bad)
{
    lines->item[add(&lines->recent, VIEW_LINES)] =
        (struct cabc_view_line){cabc_item_text(view->origin, item), bad};
}

/* The timing has its own place on the screen, which leaves the line to the message. */
static void take_message(struct cabc_view *view, const struct cabc_item *item)
{
    struct cabc_item untimed = *item;
    untimed.tag.has_timing = false;
    take_line(view, &view->messages, &untimed, false);
    view->message = item->tag;
    view->message.data = NULL;
}

static void advance(struct cabc_view *view, double time_s)
{
    view->now_s = fmax(view->now_s, time_s);
    if (view->now_s - view->frame_s > VIEW_SILENCE_S) {
        view->recent_points = (struct cabc_recent){0};
    }
    if (view->now_s - view->tag_s > VIEW_SILENCE_S) {
        view->recent_chips = (struct cabc_recent){0};
    }
    if (cabc_level_advance(&view->square, view->now_s)) {
        const struct cabc_level level = view->square.last;
        view->levels_db[add(&view->recent_levels, VIEW_LEVELS)] =
            (float)(level.present ? level.db : CABC_LEVEL_FLOOR_DB);
    }
}

void cabc_view_take(struct cabc_view *view, const struct cabc_item *item)
{
    advance(view, cabc_air_time_s(view->origin, item));
    switch (item->type) {
    case CABC_ITEM_SAMPLES:
        take_snapshot(view, &item->samples);
        break;
    case CABC_ITEM_ESTIMATES:
        take_estimates(view, &item->estimates);
        break;
    case CABC_ITEM_FRAME:
        view->has_frame = true;
        view->frame_s = view->now_s;
        view->frame = item->frame;
        view->frame.data = NULL;
        take_line(view, &view->frames, item, !item->frame.fcs_ok);
        break;
    case CABC_ITEM_GAP:
        take_line(view, &view->frames, item, true);
        break;
    case CABC_ITEM_TAG:
        take_message(view, item);
        break;
    case CABC_ITEM_BURST:
        cabc_level_take(&view->square, &item->burst);
        break;
    default:
        break;
    }
}
