#include "sweep/table.h"

#include "base/numeric.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Each rate has a column of its own, two for its interval, and one for what it was counted on. */
static const struct {
    const char *rate;
    const char *trials;
} NAMES[CABC_SWEEP_RATES] = {
    [CABC_SWEEP_SOURCE_PER] = {"source_per", "frames_sent"},
    [CABC_SWEEP_TAG_PER] = {"tag_per", "messages_sent"},
    [CABC_SWEEP_TAG_RAW_BER] = {"tag_raw_ber", "tag_raw_bits"},
    [CABC_SWEEP_BURSTS_MISSED] = {"tag_bursts_missed", "bursts_sent"},
    [CABC_SWEEP_SOURCE_BER] = {"source_ber", "source_bits"},
};

/* These come first in enum cabc_sweep_count. */
static const char *const COUNT_NAMES[] = {"draws", "packets_heard", "frames_wrong",
                                          "messages_wrong"};

enum {
    /* The rates, the goodput, the counts and the losses by tag. */
    RESULT_COLUMNS = 4 * CABC_SWEEP_RATES + 1 + CABC_COUNT_OF(COUNT_NAMES) + 1,
    SUM_COLUMNS = CABC_SWEEP_RATES * CABC_SWEEP_MOMENTS + CABC_SWEEP_COUNTS,
    /* The place, the keys, the digest and the sums. */
    SHARD_COLUMNS = CABC_SHARD_COLUMNS + 2 + SUM_COLUMNS,
};

static void append(char *text, size_t size, const char *separator, const char *more)
{
    const size_t used = strlen(text);
    snprintf(text + used, size - used, "%s%s", separator, more);
}

struct cabc_sweep_row cabc_sweep_describe(const struct cabc_grid *grid, size_t point,
                                          struct cabc_shard shard)
{
    struct cabc_sweep_row row = {.place = {shard, point, grid->points},
                                 .digest = cabc_grid_digest(grid)};
    const size_t varied = grid->axis_count - 2;
    append(row.values, sizeof row.values, "", cabc_grid_value(grid, varied, point));
    append(row.values, sizeof row.values, ",", cabc_grid_value(grid, varied + 1, point));
    for (size_t axis = 0; axis < varied; axis++) {
        append(row.keys, sizeof row.keys, ";", grid->axes[axis].key);
        append(row.values, sizeof row.values, ",", cabc_grid_value(grid, axis, point));
    }
    return row;
}

static void write_header(FILE *out, const struct cabc_sweep_row *row, bool for_shard)
{
    (void)fputs("snr_db,tag_level_db", out);
    for (const char *c = row->keys; *c != '\0'; c++) {
        (void)fputc(*c == ';' ? ',' : *c, out);
    }
    for (size_t i = 0; i < CABC_SWEEP_RATES; i++) {
        (void)fprintf(out, ",%s", NAMES[i].rate);
    }
    (void)fputs(",tag_goodput_bps", out);
    for (size_t i = 0; i < CABC_SWEEP_RATES; i++) {
        (void)fprintf(out, ",%s_low,%s_high,%s", NAMES[i].rate, NAMES[i].rate, NAMES[i].trials);
    }
    for (size_t i = 0; i < CABC_COUNT_OF(COUNT_NAMES); i++) {
        (void)fprintf(out, ",%s", COUNT_NAMES[i]);
    }
    (void)fputs(",lost_by_tag", out);
    (void)fputs(for_shard ? CABC_SHARD_NAMES ",keys,settings" : "", out);
    for (size_t i = 0; i < SUM_COLUMNS && for_shard; i++) {
        (void)fprintf(out, ",sum_%zu", i + 1);
    }
    (void)fputc('\n', out);
}

/* What was not measured stays empty. */
static void write_value(FILE *out, double trials, double value)
{
    if (trials > 0) {
        (void)fprintf(out, ",%.5g", value);
    } else {
        (void)fputc(',', out);
    }
}

/* One field, as ID:LOST/SENT for each tag with semicolons between. It is empty for a lone tag
 * except in a shard, since another shard may have heard other tags. */
static void write_losses(FILE *out, const struct cabc_proportion *lost, bool for_shard)
{
    size_t tags = 0;
    for (size_t id = 0; id < CABC_TAG_IDS; id++) {
        tags += lost[id].trials > 0;
    }
    (void)fputc(',', out);
    for (size_t id = 0, left = tags > 1 || for_shard ? tags : 0; left > 0; id++) {
        if (lost[id].trials > 0) {
            (void)fprintf(out, "%zu:%" PRIu64 "/%" PRIu64 "%s", id, lost[id].errors,
                          lost[id].trials, --left > 0 ? ";" : "");
        }
    }
}

static bool read_losses(const char *field, struct cabc_proportion *lost)
{
    while (*field != ',') {
        uint64_t numbers[3];
        for (size_t i = 0; i < CABC_COUNT_OF(numbers); i++) {
            char *end = NULL;
            numbers[i] = strtoull(field, &end, 10);
            const bool last = i == 2 && *end == ',';
            if (!isdigit(*field) || (*end != ":/;"[i] && !last)) {
                return false;
            }
            field = last ? end : end + 1;
        }
        if (numbers[0] >= CABC_TAG_IDS || numbers[1] > numbers[2]) {
            return false;
        }
        lost[numbers[0]] = (struct cabc_proportion){numbers[1], numbers[2]};
    }
    return true;
}

static void write_results(FILE *out, const struct cabc_sweep_tally *tally)
{
    struct cabc_rate_estimate estimates[CABC_SWEEP_RATES] = {0};
    for (enum cabc_sweep_rate i = 0; i < CABC_SWEEP_RATES; i++) {
        if (tally->rates[i][CABC_SWEEP_TRIALS] > 0) {
            estimates[i] = cabc_sweep_estimate(tally, i);
        }
        write_value(out, tally->rates[i][CABC_SWEEP_TRIALS], estimates[i].rate);
    }
    const double duration_us = tally->counts[CABC_SWEEP_DURATION_US];
    write_value(out, duration_us,
                1e6 * tally->counts[CABC_SWEEP_PAYLOAD_BITS] / fmax(duration_us, 1));
    for (size_t i = 0; i < CABC_SWEEP_RATES; i++) {
        const double trials = tally->rates[i][CABC_SWEEP_TRIALS];
        write_value(out, trials, estimates[i].low);
        write_value(out, trials, estimates[i].high);
        (void)fprintf(out, ",%.0f", trials);
    }
    for (size_t i = 0; i < CABC_COUNT_OF(COUNT_NAMES); i++) {
        (void)fprintf(out, ",%.0f", tally->counts[i]);
    }
}

static void write_sums(FILE *out, const double *sums, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        (void)fprintf(out, ",%.17g", sums[i]);
    }
}

void cabc_sweep_write_row(FILE *out, const struct cabc_sweep_row *row, bool for_shard)
{
    if (row->place.point == 0) {
        write_header(out, row, for_shard);
    }
    (void)fputs(row->values, out);
    write_results(out, &row->tally);
    write_losses(out, row->tally.lost_by_tag, for_shard);
    if (for_shard) {
        cabc_shard_place_write(out, &row->place);
        (void)fprintf(out, ",%s,%" PRIu32, row->keys, row->digest);
        for (size_t i = 0; i < CABC_SWEEP_RATES; i++) {
            write_sums(out, row->tally.rates[i], CABC_SWEEP_MOMENTS);
        }
        write_sums(out, row->tally.counts, CABC_SWEEP_COUNTS);
    }
    (void)fputc('\n', out);
}

/* Returns the column after them. */
static size_t read_sums(struct cabc_fields *fields, size_t column, double *sums, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        sums[i] = cabc_field_real(fields, column + i);
    }
    return column + count;
}

static bool parse_row(struct cabc_fields *fields, void *parsed)
{
    struct cabc_sweep_row *row = parsed;
    if (fields->count < 2 + RESULT_COLUMNS + SHARD_COLUMNS) {
        return false;
    }
    size_t column = fields->count - SHARD_COLUMNS;
    cabc_field_text(fields, 0, column - RESULT_COLUMNS, row->values, sizeof row->values);
    memset(&row->tally, 0, sizeof row->tally);
    fields->valid = read_losses(fields->start[column - 1], row->tally.lost_by_tag) && fields->valid;
    row->place = cabc_shard_place_read(fields, column);
    column += CABC_SHARD_COLUMNS;
    cabc_field_text(fields, column, column + 1, row->keys, sizeof row->keys);
    row->digest = (uint32_t)cabc_field_whole(fields, column + 1);
    column += 2;
    for (size_t i = 0; i < CABC_SWEEP_RATES; i++) {
        double *sums = row->tally.rates[i];
        column = read_sums(fields, column, sums, CABC_SWEEP_MOMENTS);
        fields->valid = fields->valid && sums[CABC_SWEEP_ERRORS] <= sums[CABC_SWEEP_TRIALS];
    }
    read_sums(fields, column, row->tally.counts, CABC_SWEEP_COUNTS);
    return fields->valid;
}

static bool add_row(void *sum_row, const void *more_row)
{
    struct cabc_sweep_row *sum = sum_row;
    const struct cabc_sweep_row *more = more_row;
    cabc_sweep_tally_add(&sum->tally, &more->tally);
    return sum->digest == more->digest && strcmp(sum->keys, more->keys) == 0 &&
           strcmp(sum->values, more->values) == 0;
}

static void write_merged_row(FILE *out, const void *row)
{
    cabc_sweep_write_row(out, row, false);
}

const struct cabc_shard_format cabc_sweep_shard_format = {"sweep", sizeof(struct cabc_sweep_row),
                                                          parse_row, add_row, write_merged_row};
