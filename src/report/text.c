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

static void put_proportion(struct cabc_outfile *file, const char *name,
                           struct cabc_proportion proportion)
{
    const struct cabc_interval interval = cabc_confidence(proportion);
    if (proportion.trials == 0) {
        cabc_put_format(file, "%s unknown", name);
    } else {
        cabc_put_format(file, "%s %.2g (%.2g to %.2g; %" PRIu64 " of %" PRIu64 ")", name,
                        cabc_share(proportion), interval.low, interval.high, proportion.errors,
                        proportion.trials);
    }
}

static void end_link(struct cabc_outfile *file, double silent_s, bool overdue)
{
    if (overdue || silent_s >= NOTABLE_SILENCE_S) {
        cabc_put_format(file, "; silent for %.3g s", silent_s);
    }
    cabc_put_text(file, "\n");
}

void cabc_text_rates(struct cabc_outfile *file, double time_s, const struct cabc_rates *rates)
{
    cabc_put_format(file, "%10.6f source ", time_s);
    put_proportion(file, "BER", rates->source_bits);
    put_proportion(file, ", PER", rates->source_packets);
    end_link(file, rates->source_silent_s, false);

    const bool has_raw = rates->tag_raw_bits.trials > 0;
    cabc_put_format(file, "%10.6f tag    ", time_s);
    put_proportion(file, "BER", has_raw ? rates->tag_raw_bits : rates->tag_bits);
    if (has_raw || rates->tag_bits.trials > 0) {
        cabc_put_text(file, has_raw ? " raw" : " in the messages that arrived");
    }
    if (rates->tag_bursts.trials > 0) {
        cabc_put_format(file, ", %.3g%% of bursts missed", 100 * cabc_share(rates->tag_bursts));
    }
    put_proportion(file, ", PER", rates->tag_packets);
    cabc_put_format(file, ", %.0f b/s", cabc_goodput_bps(rates, rates->tag_payload_bits));
    end_link(file, rates->tag_silent_s, rates->tag_overdue > 0);

    for (size_t i = 0; rates->tag_count > 1 && i < rates->tag_count; i++) {
        const struct cabc_tag_rates *tag = &rates->tags[i];
        cabc_put_format(file, "%10.6f   id %3u ", time_s, tag->id);
        put_proportion(file, "raw BER", tag->raw_bits);
        put_proportion(file, ", PER", tag->packets);
        cabc_put_format(file, ", %.0f b/s", cabc_goodput_bps(rates, tag->payload_bits));
        end_link(file, tag->silent_s, false);
    }
}

static void put_tag_summary(struct cabc_outfile *file, const struct cabc_rates *rates,
                            const struct cabc_tag_rates *tag)
{
    cabc_put_format(file, "  id %u: %" PRIu64 " messages, %" PRIu64 " lost", tag->id, tag->messages,
                    tag->packets.errors);
    if (tag->messages > 0) {
        cabc_put_format(file, ", %.0f b/s, last at %.1f dB",
                        cabc_goodput_bps(rates, tag->payload_bits), tag->last.level_db);
    }
    end_link(file, tag->silent_s, false);
}

static void put_if_any(struct cabc_outfile *file, uint64_t count, const char *what)
{
    if (count > 0) {
        cabc_put_format(file, ", %" PRIu64 " %s", count, what);
    }
}

void cabc_text_summary(struct cabc_outfile *file, const struct cabc_origin *origin,
                       const struct cabc_stream_status *status, const struct cabc_rates *rates)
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
    put_if_any(file, counts[CABC_COUNT_TAG_COLLISIONS], "unresolved tag collisions");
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
    for (size_t i = 0; i < rates->tag_count; i++) {
        put_tag_summary(file, rates, &rates->tags[i]);
    }
}
