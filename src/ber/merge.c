#include "ber/merge.h"

#include "ber/table.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define MAX_LINE_BYTES 1024

struct rows {
    struct cabc_ber_row *items;
    size_t count;
    size_t capacity;
};

static bool append(struct rows *rows, const struct cabc_ber_row *row)
{
    if (rows->count == rows->capacity) {
        const size_t capacity = 2 * rows->capacity + 64;
        struct cabc_ber_row *items = realloc(rows->items, capacity * sizeof *items);
        if (items == NULL) {
            return false;
        }
        rows->items = items;
        rows->capacity = capacity;
    }
    rows->items[rows->count++] = *row;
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
        if (whole && (line[0] == '\0' || cabc_ber_is_shard_header(line))) {
            continue;
        }
        struct cabc_ber_row row;
        if (!whole || !cabc_ber_parse_shard_row(line, &row)) {
            return CABC_FAIL(
                error, CABC_FAILED,
                "%s:%zu: not a whole row of a shard; merge what `cabc ber --shard` wrote", path,
                number);
        }
        if (!append(rows, &row)) {
            return CABC_OUT_OF_MEMORY(error);
        }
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
    const struct cabc_ber_row *a = left;
    const struct cabc_ber_row *b = right;
    if (a->point != b->point) {
        return a->point < b->point ? -1 : 1;
    }
    return (a->shard.index > b->shard.index) - (a->shard.index < b->shard.index);
}

static bool can_follow(const struct cabc_ber_row *a, const struct cabc_ber_row *b)
{
    const bool same_point = strcmp(a->curve, b->curve) == 0 &&
                            strcmp(a->settings, b->settings) == 0 &&
                            a->trial_limit == b->trial_limit && a->error_limit == b->error_limit;
    return a->shard.count == b->shard.count && a->points == b->points &&
           (a->point != b->point || same_point);
}

/* Sorted rows must run through every shard of every point. */
static enum cabc_status check_sorted(const struct rows *rows, struct cabc_error *error)
{
    const size_t shards = rows->items[0].shard.count;
    for (size_t i = 1; i < rows->count; i++) {
        const struct cabc_ber_row *row = &rows->items[i];
        if (!can_follow(row - 1, row)) {
            return CABC_FAIL(error, CABC_FAILED,
                             "these shards come from different sweeps; run each with the same "
                             "options but for --shard");
        }
        if (by_point_and_shard(row - 1, row) == 0) {
            return CABC_FAIL(error, CABC_FAILED,
                             "shard %zu/%zu is there twice; name each file once",
                             row->shard.index + 1, shards);
        }
    }
    size_t found = 0;
    while (found < rows->count && rows->items[found].point == found / shards &&
           rows->items[found].shard.index == found % shards) {
        found++;
    }
    if (found / shards < rows->items[0].points) {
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
                         "no rows to merge; name the files that `cabc ber --shard` wrote");
    }
    qsort(rows->items, rows->count, sizeof *rows->items, by_point_and_shard);
    if (check_sorted(rows, error) != CABC_OK) {
        return CABC_FAILED;
    }
    cabc_ber_write_header(out, false);
    const size_t shards = rows->items[0].shard.count;
    for (size_t first = 0; first < rows->count; first += shards) {
        struct cabc_ber_row *sum = &rows->items[first];
        for (size_t shard = 1; shard < shards; shard++) {
            cabc_ber_tally_add(&sum->tally, &sum[shard].tally);
        }
        cabc_ber_write_row(out, sum, false);
    }
    return CABC_OK;
}

enum cabc_status cabc_ber_merge(const char *const *paths, size_t count, FILE *out,
                                struct cabc_error *error)
{
    struct rows rows = {0};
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
