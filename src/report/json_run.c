#include "report/json_run.h"

#include <stdio.h>
#include <string.h>

void cabc_json_gap(struct cabc_outfile *file, uint64_t sample, struct cabc_gap gap)
{
    cabc_json_begin(file, "gap");
    cabc_json_unsigned(file, "sample", sample);
    if (gap.lost_known) {
        cabc_json_unsigned(file, "lost", gap.lost);
    } else {
        cabc_json_null(file, "lost");
    }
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

void cabc_json_rates(struct cabc_outfile *file, uint64_t sample, const struct cabc_rates *rates)
{
    cabc_json_begin(file, "rates");
    cabc_json_unsigned(file, "sample", sample);
    put_proportion(file, "source_ber", rates->source_bits);
    put_proportion(file, "source_per", rates->source_packets);
    put_proportion(file, "tag_ber", rates->tag_bits);
    put_proportion(file, "tag_per", rates->tag_packets);
    cabc_json_unsigned(file, "tag_overdue", rates->tag_overdue);
    cabc_json_real(file, "source_silent_s", rates->source_silent_s);
    cabc_json_real(file, "tag_silent_s", rates->tag_silent_s);
    cabc_json_end(file);
}

void cabc_json_summary(struct cabc_outfile *file, const struct cabc_stream_status *status,
                       const char *advice)
{
    cabc_json_begin(file, "summary");
    for (enum cabc_counter counter = 0; counter < CABC_COUNTERS; counter++) {
        cabc_json_unsigned(file, cabc_counter_name(counter), status->counts[counter]);
    }
    cabc_json_unsigned(file, "samples_lost", status->losses.samples);
    cabc_json_unsigned(file, "gaps", status->losses.gaps);
    cabc_json_unsigned(file, "gaps_unmeasured", status->losses.gaps_unmeasured);
    cabc_json_unsigned(file, "events_dropped", status->events_dropped);
    cabc_json_unsigned(file, "samples_unrecorded", status->samples_unrecorded);
    if (advice[0] != '\0') {
        cabc_json_text(file, "advice", advice, strlen(advice));
    }
    cabc_json_end(file);
}
