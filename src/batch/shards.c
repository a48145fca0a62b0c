#include "batch/shards.h"

#include "base/number.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_LINE_BYTES 4096

struct rows {
    const struct cabc_shard_format *format;
    char *items;
    size_t count;
    size_t capacity;
};

enum cabc_status cabc_shard_parse(const char *text, struct cabc_shard *shard,
                                  struct cabc_error *error)
{
    double number = 0;
    double count = 0;
    const char *rest = cabc_scan_number(text != NULL ? text : "1/1", &number);
    if (rest == NULL || *rest != '/' || !cabc_parse_number(rest + 1, &count) || count < 1 ||
        count > CABC_MAX_SHARDS || count != floor(count) || number < 0 || number > count ||
        number != floor(number)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "--shard takes i/n, as in 3/8, with i up to n and n up to %d, not \"%s\"",
                         CABC_MAX_SHARDS, text != NULL ? text : "");
    }
    shard->count = (size_t)count;
    shard->index = ((size_t)number + shard->count - 1) % shard->count;
    return CABC_OK;
}

void cabc_shard_place_write(FILE *out, const struct cabc_shard_place *place)
{
    (void)fprintf(out, ",%zu,%zu,%zu,%zu", place->shard.index + 1, place->shard.count,
                  place->point + 1, place->points);
}

struct cabc_shard_place cabc_shard_place_read(struct cabc_fields *fields, size_t column)
{
    struct cabc_shard_place place;
    place.shard.index = cabc_field_whole(fields, column) - 1;
    place.shard.count = cabc_field_whole(fields, column + 1);
    place.point = cabc_field_whole(fields, column + 2) - 1;
    place.points = cabc_field_whole(fields, column + 3);
    fields->valid =
        fields->valid && place.shard.index < place.shard.count && place.point < place.points;
    return place;
}

static struct cabc_shard_place *row_at(const struct rows *rows, size_t index)
{
    return (struct cabc_shard_place *)(rows->items + index * rows->format->row_bytes);
}

static bool make_room(struct rows *rows)
{
    if (rows->count == rows->capacity) {
        const size_t capacity = 2 * rows->capacity + 64;
        char *items = realloc(rows->items, capacity * rows->format->row_bytes);
        if (items == NULL) {
            return false;
        }
        rows->items = items;
        rows->capacity = capacity;
    }
    return true;
}

static enum cabc_status read_rows(FILE *in, const char *path, struct rows *rows,
                                  struct cabc_error *error)
{
    char line[MAX_LINE_BYTES];
    for (size_t number = 1; fgets(line, sizeof line, in) != NULL; number++) {
        /* A line cut within its last number would still parse. */
        const bool whole = strchr(line, '\n') != NULL;
        line[strcspn(line, "\r\n")] = '\0';
        if (whole && (line[0] == '\0' || strstr(line, CABC_SHARD_NAMES) != NULL)) {
            continue;
        }
        if (!make_room(rows)) {
            return CABC_OUT_OF_MEMORY(error);
        }
        struct cabc_fields fields = cabc_fields_split(line);
        if (!whole || !fields.valid || !rows->format->parse(&fields, row_at(rows, rows->count))) {
            return CABC_FAIL(
                error, CABC_FAILED,
                "%s:%zu: not a whole row of a shard; merge what `cabc %s --shard` wrote", path,
                number, rows->format->command);
        }
        rows->count++;
    }
    return ferror(in) ? CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno)) : CABC_OK;
}

static enum cabc_status read_file(const char *path, struct rows *rows, struct cabc_error *error)
{
    if (strcmp(path, "-") == 0) {
        return read_rows(stdin, "stdin", rows, error);
    }
    FILE *in = fopen(path, "r");
    if (in == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    const enum cabc_status status = read_rows(in, path, rows, error);
    (void)fclose(in);
    return status;
}

static int by_point_and_shard(const void *left, const void *right)
{
    const struct cabc_shard_place *a = left;
    const struct cabc_shard_place *b = right;
    if (a->point != b->point) {
        return a->point < b->point ? -1 : 1;
    }
    return (a->shard.index > b->shard.index) - (a->shard.index < b->shard.index);
}

/* Adds each point's rows into its first. */
static enum cabc_status add_sorted(const struct rows *rows, struct cabc_error *error)
{
    struct cabc_shard_place *sum = row_at(rows, 0);
    for (size_t i = 1; i < rows->count; i++) {
        struct cabc_shard_place *row = row_at(rows, i);
        if (row->shard.count != sum->shard.count || row->points != sum->points ||
            (row->point == sum->point && !rows->format->add(sum, row))) {
            return CABC_FAIL(error, CABC_FAILED,
                             "these shards come from different sweeps; run each with the same "
                             "options but for --shard");
        }
        if (by_point_and_shard(row_at(rows, i - 1), row) == 0) {
            return CABC_FAIL(error, CABC_FAILED,
                             "shard %zu/%zu is there twice; name each file once",
                             row->shard.index + 1, row->shard.count);
        }
        sum = row->point == sum->point ? sum : row;
    }
    return CABC_OK;
}

/* Sorted rows must run through every shard of every point. */
static enum cabc_status check_complete(const struct rows *rows, struct cabc_error *error)
{
    const size_t shards = row_at(rows, 0)->shard.count;
    size_t found = 0;
    while (found < rows->count && row_at(rows, found)->point == found / shards &&
           row_at(rows, found)->shard.index == found % shards) {
        found++;
    }
    if (found / shards < row_at(rows, 0)->points) {
        return CABC_FAIL(error, CABC_FAILED,
                         "shard %zu/%zu is missing or unfinished; run it, and merge again",
                         found % shards + 1, shards);
    }
    return CABC_OK;
}

static enum cabc_status merge(struct rows *rows, FILE *out, struct cabc_error *error)
{
    if (rows->count == 0) {
        return CABC_FAIL(error, CABC_FAILED,
                         "no rows to merge; name the files that `cabc %s --shard` wrote",
                         rows->format->command);
    }
    qsort(rows->items, rows->count, rows->format->row_bytes, by_point_and_shard);
    if (add_sorted(rows, error) != CABC_OK || check_complete(rows, error) != CABC_OK) {
        return CABC_FAILED;
    }
    for (size_t i = 0; i < rows->count; i += row_at(rows, 0)->shard.count) {
        rows->format->write(out, row_at(rows, i));
    }
    return CABC_OK;
}

enum cabc_status cabc_merge_shards(const struct cabc_shard_format *format, const char *const *paths,
                                   size_t count, FILE *out, struct cabc_error *error)
{
    struct rows rows = {.format = format};
    enum cabc_status status = CABC_OK;
    for (size_t i = 0; i < count && status == CABC_OK; i++) {
        status = read_file(paths[i], &rows, error);
    }
    if (status == CABC_OK) {
        status = merge(&rows, out, error);
    }
    free(rows.items);
    return status;
}
