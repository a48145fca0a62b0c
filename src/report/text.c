#include "report/text.h"

#include "base/numeric.h"
#include "iq/diagnose/advice.h"
#include "report/describe.h"
#include "report/printable.h"

#include <inttypes.h>
#include <stdio.h>

/* Several beacon intervals: even an idle router is never quiet for so long. */
static const double NOTABLE_SILENCE_S = 0.5;

static void frame_text(double time_s, const struct cabc_frame *frame, struct cabc_line_text *line)
{
    const struct cabc_frame_words words = cabc_describe_frame(frame);
    snprintf(line->text, sizeof line->text, "%10.6f frame %5s %5zu B %5.1f dB %+7.1f kHz  %s",
             time_s, words.rate, frame->length, frame->snr_db, frame->cfo_hz / 1e3, words.contents);
}

static void tag_text(double time_s, const struct cabc_tag_message *tag, struct cabc_line_text *line)
{
    char timing[64] = "";
    if (tag->has_timing) {
        snprintf(timing, sizeof timing, "  (%+.2f us, %+.0f ppm)", tag->delay_us, tag->clock_ppm);
    }
    snprintf(line->text, sizeof line->text, "%10.6f tag %3u seq %-5u %5.1f dB  %s%s", time_s,
             tag->id, tag->seq, tag->level_db, cabc_quote(tag->data, tag->length).text, timing);
}

struct cabc_line_text cabc_item_text(const struct cabc_origin *origin, const struct cabc_item *item)
{
    const double time_s = cabc_air_time_s(origin, item);
    struct cabc_line_text line;
    if (item->type == CABC_ITEM_FRAME) {
        frame_text(time_s, &item->frame, &line);
    } else if (item->type == CABC_ITEM_TAG) {
        tag_text(time_s, &item->tag, &line);
    } else if (item->gap.lost_known) {
        snprintf(line.text, sizeof line.text, "%10.6f gap   %" PRIu64 " samples lost", time_s,
                 item->gap.lost);
    } else {
        snprintf(line.text, sizeof line.text, "%10.6f gap   of unknown length", time_s);
    }
    return line;
}

static void proportion_text(struct cabc_proportion proportion, char *text, size_t size)
{
    const struct cabc_interval interval = cabc_confidence(proportion);
    if (proportion.trials == 0) {
        snprintf(text, size, "unknown");
    } else {
        snprintf(text, size, "%.2g (%.2g to %.2g; %" PRIu64 " of %" PRIu64 ")",
                 cabc_share(proportion), interval.low, interval.high, proportion.errors,
                 proportion.trials);
    }
}

struct cabc_line_text cabc_link_text(struct cabc_proportion bits, struct cabc_proportion packets)
{
    char ber[128];
    char per[128];
    proportion_text(bits, ber, sizeof ber);
    proportion_text(packets, per, sizeof per);
    struct cabc_line_text line;
    snprintf(line.text, sizeof line.text, "BER %s, PER %s", ber, per);
    return line;
}

static void put_link(struct cabc_outfile *file, double time_s, const char *name,
                     struct cabc_line_text link, double silent_s, bool overdue)
{
    cabc_put_format(file, "%10.6f %-6s %s", time_s, name, link.text);
    if (overdue || silent_s >= NOTABLE_SILENCE_S) {
        cabc_put_format(file, "; silent for %.3g s", silent_s);
    }
    cabc_put_text(file, "\n");
}

void cabc_text_rates(struct cabc_outfile *file, double time_s, const struct cabc_rates *rates)
{
    put_link(file, time_s, "source", cabc_link_text(rates->source_bits, rates->source_packets),
             rates->source_silent_s, false);
    put_link(file, time_s, "tag", cabc_link_text(rates->tag_bits, rates->tag_packets),
             rates->tag_silent_s, rates->tag_overdue > 0);
}

static void put_if_any(struct cabc_outfile *file, uint64_t count, const char *what)
{
    if (count > 0) {
        cabc_put_format(file, ", %" PRIu64 " %s", count, what);
    }
}

void cabc_text_summary(struct cabc_outfile *file, const struct cabc_origin *origin,
                       const struct cabc_stream_status *status)
{
    const uint64_t *counts = status->counts;
    cabc_put_format(
        file, "summary: %" PRIu64 " frames, %" PRIu64 " bad, %" PRIu64 " tag messages in %.6g s\n",
        counts[CABC_COUNT_FRAMES], counts[CABC_COUNT_FRAMES_BAD], counts[CABC_COUNT_TAG_MESSAGES],
        (double)counts[CABC_COUNT_SAMPLES] / origin->feed->rate_hz);

    cabc_put_format(file, "  input: %" PRIu64 " samples, %" PRIu64 " lost",
                    counts[CABC_COUNT_SAMPLES], status->losses.samples);
    put_if_any(file, status->losses.gaps, "gaps");
    put_if_any(file, status->losses.gaps_unmeasured, "of them of unknown length");
    put_if_any(file, counts[CABC_COUNT_SAMPLES_CLIPPED], "clipped");
    put_if_any(file, status->events_dropped, "events dropped");

    cabc_put_format(file,
                    "\n  stages: %" PRIu64 " energy bursts, %" PRIu64 " preambles, %" PRIu64
                    " headers, %" PRIu64 " tag bursts",
                    counts[CABC_COUNT_ENERGY_BURSTS], counts[CABC_COUNT_PREAMBLES],
                    counts[CABC_COUNT_HEADERS], counts[CABC_COUNT_TAG_BURSTS]);
    put_if_any(file, counts[CABC_COUNT_TRUNCATED], "cut short");
    put_if_any(file, counts[CABC_COUNT_SECOND_PASSES_SHED], "second passes shed");
    if (cabc_count_skipped(counts) > 0) {
        cabc_put_format(file, "\n  skipped: %" PRIu64 " packets", cabc_count_skipped(counts));
        for (enum cabc_counter counter = 0; counter < CABC_COUNTERS; counter++) {
            put_if_any(file, cabc_skipped_kind(counter) != NULL ? counts[counter] : 0,
                       cabc_skipped_kind(counter));
        }
    }
    cabc_put_text(file, "\n");
}
