#include "ber/table.h"

#include <cabc/theory.h>

#include <inttypes.h>
#include <string.h>

#define CURVE_NAMES "channel,detector,antennas,k,snr_db,rel_db"
#define RESULT_NAMES                                                                               \
    ",trials,ber_source,se_source,ber_tag,se_tag,theory_source,theory_tag"                         \
    ",low_source,high_source,low_tag,high_tag,errors_source,errors_tag"
#define SETTING_NAMES                                                                              \
    ",tag_rate_hz,source_alphabet,tag_alphabet,pilots,delay,timing_error,prefix"                   \
    ",direct_taps,incident_taps,reflected_taps,seed"
#define SHARD_NAMES                                                                                \
    CABC_SHARD_NAMES ",trial_limit,error_limit"                                                    \
                     ",bits_source,squares_source,theory_draws_source,theory_sum_source"           \
                     ",bits_tag,squares_tag,theory_draws_tag,theory_sum_tag"

/* Places in the names above. */
enum column {
    TRIALS = 6,
    ERRORS_SOURCE = 17,
    ERRORS_TAG,
    FIRST_SETTING,
    SHARD = FIRST_SETTING + 11,
    TRIAL_LIMIT = SHARD + CABC_SHARD_COLUMNS,
    ERROR_LIMIT,
    SUMS_SOURCE,
    SUMS_TAG = SUMS_SOURCE + 4,
    COLUMNS = SUMS_TAG + 4,
};

struct cabc_ber_row cabc_ber_describe(const struct cabc_ber_point *point, double rate_hz)
{
    const struct cabc_ber_multipath *paths = &point->multipath;
    const double tag_rate_hz =
        point->channel == CABC_BER_OFDM
            ? cabc_theory_ofdm_rate_hz(rate_hz, point->symbols_per_tag, paths->prefix)
            : cabc_theory_flat_rate_hz(rate_hz, point->symbols_per_tag);
    struct cabc_ber_row row = {.trial_limit = point->trial_limit,
                               .error_limit = point->error_limit};
    (void)snprintf(row.curve, sizeof row.curve, "%s,%s,%zu,%zu,%.12g,%.12g",
                   cabc_ber_channel_names[point->channel], cabc_detector_names[point->detector],
                   point->antennas, point->symbols_per_tag, point->snr_db, point->tag_level_db);
    (void)snprintf(row.settings, sizeof row.settings,
                   "%.9g,%s,%s,%zu,%zu,%zu,%zu,%zu,%zu,%zu,%" PRIu64,
                   cabc_ber_has_tag(point) ? tag_rate_hz : 0,
                   cabc_modulation_names[point->source / 2], cabc_ber_tag_names[point->tag],
                   point->pilots, paths->delay, paths->timing_error, paths->prefix,
                   paths->direct_taps, paths->incident_taps, paths->reflected_taps, point->seed);
    return row;
}

void cabc_ber_write_header(FILE *out, bool for_shard)
{
    (void)fprintf(out, CURVE_NAMES RESULT_NAMES SETTING_NAMES "%s\n", for_shard ? SHARD_NAMES : "");
}

/* What was not measured stays empty. */
static void write_rate(FILE *out, uint64_t samples, double rate)
{
    if (samples > 0) {
        (void)fprintf(out, ",%.4e", rate);
    } else {
        (void)fputc(',', out);
    }
}

static void write_results(FILE *out, const struct cabc_ber_tally *tally)
{
    const struct cabc_ber_count *counts[] = {&tally->source, &tally->tag};
    struct cabc_rate_estimate estimates[2] = {0};
    (void)fprintf(out, ",%" PRIu64, tally->trials);
    for (size_t i = 0; i < 2; i++) {
        if (counts[i]->bits > 0) {
            estimates[i] = cabc_ber_estimate_rate(counts[i], tally->trials);
        }
        write_rate(out, counts[i]->bits, estimates[i].rate);
        write_rate(out, counts[i]->bits, estimates[i].standard_error);
    }
    for (size_t i = 0; i < 2; i++) {
        const uint64_t draws = counts[i]->theory_draws;
        write_rate(out, draws, counts[i]->theory_sum / (double)CABC_MAX(draws, 1));
    }
    for (size_t i = 0; i < 2; i++) {
        write_rate(out, counts[i]->bits, estimates[i].low);
        write_rate(out, counts[i]->bits, estimates[i].high);
    }
    (void)fprintf(out, ",%" PRIu64 ",%" PRIu64, tally->source.errors, tally->tag.errors);
}

static void write_sums(FILE *out, const struct cabc_ber_count *count)
{
    (void)fprintf(out, ",%" PRIu64 ",%.17g,%" PRIu64 ",%.17g", count->bits, count->squares,
                  count->theory_draws, count->theory_sum);
}

void cabc_ber_write_row(FILE *out, const struct cabc_ber_row *row, bool for_shard)
{
    (void)fputs(row->curve, out);
    write_results(out, &row->tally);
    (void)fprintf(out, ",%s", row->settings);
    if (for_shard) {
        cabc_shard_place_write(out, &row->place);
        (void)fprintf(out, ",%" PRIu64 ",%" PRIu64, row->trial_limit, row->error_limit);
        write_sums(out, &row->tally.source);
        write_sums(out, &row->tally.tag);
    }
    (void)fputc('\n', out);
}

static void read_count(struct cabc_fields *fields, size_t errors_column, size_t sums_column,
                       struct cabc_ber_count *count)
{
    count->errors = cabc_field_whole(fields, errors_column);
    count->bits = cabc_field_whole(fields, sums_column);
    count->squares = cabc_field_real(fields, sums_column + 1);
    count->theory_draws = cabc_field_whole(fields, sums_column + 2);
    count->theory_sum = cabc_field_real(fields, sums_column + 3);
    fields->valid = fields->valid && count->errors <= count->bits &&
                    (count->bits == 0 || cabc_field_whole(fields, TRIALS) > 0);
}

static bool parse_row(struct cabc_fields *fields, void *parsed)
{
    struct cabc_ber_row *row = parsed;
    if (fields->count != COLUMNS) {
        return false;
    }
    cabc_field_text(fields, 0, TRIALS, row->curve, sizeof row->curve);
    cabc_field_text(fields, FIRST_SETTING, SHARD, row->settings, sizeof row->settings);
    row->tally.trials = cabc_field_whole(fields, TRIALS);
    read_count(fields, ERRORS_SOURCE, SUMS_SOURCE, &row->tally.source);
    read_count(fields, ERRORS_TAG, SUMS_TAG, &row->tally.tag);
    row->place = cabc_shard_place_read(fields, SHARD);
    row->trial_limit = cabc_field_whole(fields, TRIAL_LIMIT);
    row->error_limit = cabc_field_whole(fields, ERROR_LIMIT);
    return fields->valid;
}

static bool add_row(void *sum_row, const void *more_row)
{
    struct cabc_ber_row *sum = sum_row;
    const struct cabc_ber_row *more = more_row;
    cabc_ber_tally_add(&sum->tally, &more->tally);
    return strcmp(sum->curve, more->curve) == 0 && strcmp(sum->settings, more->settings) == 0 &&
           sum->trial_limit == more->trial_limit && sum->error_limit == more->error_limit;
}

static void write_merged_row(FILE *out, const void *merged)
{
    const struct cabc_ber_row *row = merged;
    if (row->place.point == 0) {
        cabc_ber_write_header(out, false);
    }
    cabc_ber_write_row(out, row, false);
}

const struct cabc_shard_format cabc_ber_shard_format = {"ber", sizeof(struct cabc_ber_row),
                                                        parse_row, add_row, write_merged_row};
