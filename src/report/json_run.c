#include "report/json_run.h"

#include "report/provenance.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

void cabc_json_gap(struct cabc_outfile *file, struct cabc_timestamp when, struct cabc_gap gap)
{
    cabc_json_begin(file, "gap", &when);
    if (gap.lost_known) {
        cabc_json_unsigned(file, "lost", gap.lost);
    } else {
        cabc_json_null(file, "lost");
    }
    cabc_json_end(file);
}

void cabc_json_gains(struct cabc_outfile *file, struct cabc_timestamp when,
                     const struct cabc_gains *gains)
{
    const struct cabc_gains_text stages = cabc_gains_text(gains);
    cabc_json_begin(file, "gain", &when);
    cabc_json_real(file, "gain_db", gains->total_db);
    cabc_json_text(file, "gains", stages.text, strlen(stages.text));
    cabc_json_end(file);
}

static const char *joined(char name[32], const char *first, const char *second)
{
    snprintf(name, 32, "%s%s", first, second);
    return name;
}

static void put_proportion(struct cabc_outfile *file, const char *rate,
                           struct cabc_proportion proportion)
{
    const struct cabc_interval interval = cabc_confidence(proportion);
    char name[32];
    if (proportion.trials > 0) {
        cabc_json_real(file, rate, cabc_share(proportion));
    } else {
        cabc_json_null(file, rate);
    }
    cabc_json_real(file, joined(name, rate, "_low"), interval.low);
    cabc_json_real(file, joined(name, rate, "_high"), interval.high);
    cabc_json_unsigned(file, joined(name, rate, "_errors"), proportion.errors);
    cabc_json_unsigned(file, joined(name, rate, "_trials"), proportion.trials);
}

static void put_tags(struct cabc_outfile *file, const struct cabc_rates *rates, bool with_rates)
{
    cabc_put_text(file, ",\"tags\":[");
    for (const struct cabc_tag_rates *tag = rates->tags; tag < rates->tags + rates->tag_count;
         tag++) {
        cabc_put_format(file, "%s{\"id\":%u", tag > rates->tags ? "," : "", tag->id);
        cabc_json_unsigned(file, "messages", tag->messages);
        cabc_json_unsigned(file, "lost", tag->packets.errors);
        cabc_json_fixed(file, "level_db", tag->messages > 0 ? tag->last.level_db : NAN, 1);
        cabc_json_fixed(file, "goodput_bps", cabc_goodput_bps(rates, tag->payload_bits), 1);
        cabc_json_real(file, "silent_s", tag->silent_s);
        if (with_rates) {
            put_proportion(file, "per", tag->packets);
            put_proportion(file, "raw_ber", tag->raw_bits);
        }
        cabc_put_text(file, "}");
    }
    cabc_put_text(file, "]");
}

void cabc_json_rates(struct cabc_outfile *file, struct cabc_timestamp when,
                     const struct cabc_rates *rates)
{
    cabc_json_begin(file, "rates", &when);
    put_proportion(file, "source_ber", rates->source_bits);
    put_proportion(file, "source_per", rates->source_packets);
    put_proportion(file, "tag_ber", rates->tag_bits);
    put_proportion(file, "tag_per", rates->tag_packets);
    put_proportion(file, "tag_raw_ber", rates->tag_raw_bits);
    put_proportion(file, "tag_bursts_missed", rates->tag_bursts);
    cabc_json_fixed(file, "tag_goodput_bps", cabc_goodput_bps(rates, rates->tag_payload_bits), 1);
    cabc_json_unsigned(file, "frames_unexpected", rates->frames_unexpected);
    cabc_json_unsigned(file, "messages_unexpected", rates->messages_unexpected);
    cabc_json_unsigned(file, "tag_overdue", rates->tag_overdue);
    cabc_json_real(file, "source_silent_s", rates->source_silent_s);
    cabc_json_real(file, "tag_silent_s", rates->tag_silent_s);
    put_tags(file, rates, true);
    cabc_json_end(file);
}

static int put_piece(const char *bytes, size_t count, void *file)
{
    cabc_put_bytes(file, bytes, count);
    return 0;
}

static void put_run(struct cabc_outfile *file, const struct cabc_origin *origin)
{
    json_t *run = cabc_describe_run(origin);
    if (run != NULL) {
        cabc_put_text(file, ",\"run\":");
        json_dump_callback(run, put_piece, file, JSON_COMPACT | JSON_ENSURE_ASCII);
        json_decref(run);
    }
}

void cabc_json_summary(struct cabc_outfile *file, const struct cabc_origin *origin,
                       const struct cabc_stream_status *status, const struct cabc_rates *rates,
                       const char *advice)
{
    cabc_json_begin(file, "summary", NULL);
    for (enum cabc_counter counter = 0; counter < CABC_COUNTERS; counter++) {
        cabc_json_unsigned(file, cabc_counter_name(counter), status->counts[counter]);
    }
    cabc_json_unsigned(file, "samples_lost", status->losses.samples);
    cabc_json_unsigned(file, "gaps", status->losses.gaps);
    cabc_json_unsigned(file, "gaps_unmeasured", status->losses.gaps_unmeasured);
    cabc_json_unsigned(file, "events_dropped", status->events_dropped);
    cabc_json_unsigned(file, "samples_unrecorded", status->samples_unrecorded);
    put_tags(file, rates, false);
    put_run(file, origin);
    if (advice[0] != '\0') {
        cabc_json_text(file, "advice", advice, strlen(advice));
    }
    cabc_json_end(file);
}
