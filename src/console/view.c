#include "console/view.h"

#include "base/numeric.h"

/* Shares of the way that the spectrum moves with each glimpse, so that it shows the packets rather
 * than the gaps between them. */
static const float RISE = 0.2f;
static const float FALL = 0.01f;

/* Symbols and chips taken from each packet, so that the plots show several packets. */
static const size_t POINTS_PER_PACKET = VIEW_POINTS / 4;
static const size_t CHIPS_PER_PACKET = VIEW_CHIPS / 4;

static size_t add(struct cabc_recent *recent, size_t capacity)
{
    const size_t index = recent->next;
    recent->next = (index + 1) % capacity;
    recent->count = CABC_MIN(recent->count + 1, capacity);
    return index;
}

/* Welch's method on the first antenna, with a Hann window. Full scale is a tone of magnitude 1. */
static void take_glimpse(struct cabc_view *view, const struct cabc_samples *glimpse)
{
    const struct cabc_feed *feed = view->origin->feed;
    const struct cabc_sample_kernels *kernels =
        CABC_SIMD_PICK(cabc_sample_kernels, CABC_SIMD_PORTABLE);
    const size_t blocks = glimpse->count / VIEW_BINS;
    float power[VIEW_BINS] = {0};
    float hann[VIEW_BINS];
    for (size_t i = 0; i < VIEW_BINS; i++) {
        hann[i] = (1 - cosf(2 * CABC_PI_F * (float)i / VIEW_BINS)) / VIEW_BINS;
    }
    for (size_t block = 0; block < blocks; block++) {
        float complex samples[VIEW_BINS * CABC_MAX_ANTENNAS];
        kernels->to_float(feed->format,
                          (const char *)glimpse->data +
                              block * VIEW_BINS * cabc_feed_sample_bytes(feed),
                          VIEW_BINS * feed->channels, samples);
        for (size_t i = 0; i < VIEW_BINS; i++) {
            view->window[i] = samples[i * feed->channels] * hann[i];
        }
        cabc_fft_forward(view->fft, view->window, view->bins);
        for (size_t i = 0; i < VIEW_BINS; i++) {
            power[(i + VIEW_BINS / 2) % VIEW_BINS] += cabc_power(view->bins[i]) / (float)blocks;
        }
    }
    float now = 0;
    float before = 0;
    for (size_t i = 0; i < VIEW_BINS; i++) {
        now += power[i];
        before += view->spectrum[i];
    }
    const float share = before == 0 ? 1 : now > before / 2 ? RISE : FALL;
    for (size_t i = 0; i < VIEW_BINS && blocks > 0 && isfinite(now); i++) {
        view->spectrum[i] += share * (power[i] - view->spectrum[i]);
    }
}

static void take_estimates(struct cabc_view *view, const struct cabc_estimates *estimates)
{
    for (size_t i = 0; i < CABC_MIN(estimates->source_count, POINTS_PER_PACKET); i++) {
        view->points[add(&view->recent_points, VIEW_POINTS)] =
            cabc_complex(estimates->source[2 * i], estimates->source[2 * i + 1]);
    }
    for (size_t i = 0; i < CABC_MIN(estimates->chip_count, CHIPS_PER_PACKET); i++) {
        view->chips[add(&view->recent_chips, VIEW_CHIPS)] = estimates->chips[i];
    }
    if (estimates->h_tag != NULL) {
        view->has_tag = true;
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

void cabc_view_take(struct cabc_view *view, const struct cabc_item *item)
{
    switch (item->type) {
    case CABC_ITEM_SAMPLES:
        take_glimpse(view, &item->samples);
        break;
    case CABC_ITEM_ESTIMATES:
        take_estimates(view, &item->estimates);
        break;
    case CABC_ITEM_FRAME:
        view->has_frame = true;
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
    default:
        break;
    }
}
