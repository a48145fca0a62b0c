#include "ber/table.h"

#include "base/number.h"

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
    ",shard,shards,point,points,trial_limit,error_limit"                                           \
    ",bits_source,squares_source,theory_draws_source,theory_sum_source"                            \
    ",bits_tag,squares_tag,theory_draws_tag,theory_sum_tag"

/* Places in the names above. */
enum column {
    TRIALS = 6,
    ERRORS_SOURCE = 17,
    ERRORS_TAG,
    FIRST_SETTING,
    SHARD = FIRST_SETTING + 11,
    SHARDS,
    POINT,
    POINTS,
    TRIAL_LIMIT,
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
    struct cabc_ber_estimate estimates[2] = {0};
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
        (void)fprintf(out, ",%zu,%zu,%zu,%zu,%" PRIu64 ",%" PRIu64, row->shard.index + 1,
                      row->shard.count, row->point + 1, row->points, row->trial_limit,
                      row->error_limit);
        write_sums(out, &row->tally.source);
        write_sums(out, &row->tally.tag);
    }
    (void)fputc('\n', out);
}

bool cabc_ber_is_shard_header(const char *line)
{
    return strcmp(line, CURVE_NAMES RESULT_NAMES SETTING_NAMES SHARD_NAMES) == 0;
}

struct fields {
    const char *start[COLUMNS];
    bool valid;
};

static struct fields split(const char *line)
{
    struct fields fields = {.start = {line}, .valid = true};
    size_t count = 1;
    for (const char *c = line; *c != '\0' && fields.valid; c++) {
        fields.valid = *c > ' ' && *c <= '~' && (*c != ',' || count < COLUMNS);
        if (fields.valid && *c == ',') {
            fields.start[count++] = c + 1;
        }
    }
    fields.valid = fields.valid && count == COLUMNS;
    return fields;
}

static double read_real(struct fields *fields, size_t column)
{
    double value = 0;
    const char *rest = cabc_scan_number(fields->start[column], &value);
    fields->valid = fields->valid && rest != NULL && (*rest == ',' || *rest == '\0') && value >= 0;
    return value;
}

static uint64_t read_whole(struct fields *fields, size_t column)
{
    const double value = read_real(fields, column);
    fields->valid = fields->valid && value == floor(value) && value < 0x1p63;
    return fields->valid ? (uint64_t)value : 0;
}

/* The columns from `first` to the one before `end`, as they stand. */
static void read_text(struct fields *fields, size_t first, size_t end, char *text, size_t size)
{
    const int length = (int)(fields->start[end] - fields->start[first] - 1);
    fields->valid =
        (size_t)snprintf(text, size, "%.*s", length, fields->start[first]) < size && fields->valid;
}

static void read_count(struct fields *fields, size_t errors_column, size_t sums_column,
                       struct cabc_ber_count *count)
{
    count->errors = read_whole(fields, errors_column);
    count->bits = read_whole(fields, sums_column);
    count->squares = read_real(fields, sums_column + 1);
    count->theory_draws = read_whole(fields, sums_column + 2);
    count->theory_sum = read_real(fields, sums_column + 3);
    fields->valid = fields->valid && count->errors <= count->bits &&
                    (count->bits == 0 || read_whole(fields, TRIALS) > 0);
}

bool cabc_ber_parse_shard_row(const char *line, struct cabc_ber_row *row)
{
    struct fields fields = split(line);
    if (!fields.valid) {
        return false;
    }
    read_text(&fields, 0, TRIALS, row->curve, sizeof row->curve);
    read_text(&fields, FIRST_SETTING, SHARD, row->settings, sizeof row->settings);
    row->tally.trials = read_whole(&fields, TRIALS);
    read_count(&fields, ERRORS_SOURCE, SUMS_SOURCE, &row->tally.source);
    read_count(&fields, ERRORS_TAG, SUMS_TAG, &row->tally.tag);
    row->shard.index = read_whole(&fields, SHARD) - 1;
    row->shard.count = read_whole(&fields, SHARDS);
    row->point = read_whole(&fields, POINT) - 1;
    row->points = read_whole(&fields, POINTS);
    row->trial_limit = read_whole(&fields, TRIAL_LIMIT);
    row->error_limit = read_whole(&fields, ERROR_LIMIT);
    return fields.valid && row->shard.index < row->shard.count && row->point < row->points;
}
