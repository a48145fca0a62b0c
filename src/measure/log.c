#include "measure/log.h"

#include "base/numeric.h"
#include "iq/file/file_name.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char HEX[] = "0123456789abcdef";

enum {
    LONGEST_LINE = 1 << 18 /* the longest frame in hex, and its other fields */
};

/* Returns the new entry, which owns a copy of the data, or NULL. */
static struct cabc_entry *append(struct cabc_entries *list, uint64_t sample, const void *data,
                                 size_t bytes)
{
    if (list->count == list->capacity) {
        struct cabc_entry *grown = realloc(list->item, (2 * list->capacity + 64) * sizeof *grown);
        if (grown == NULL) {
            return NULL;
        }
        list->item = grown;
        list->capacity = 2 * list->capacity + 64;
    }
    void *copy = malloc(bytes + 1);
    if (copy == NULL) {
        return NULL;
    }
    memcpy(copy, data, bytes);
    list->item[list->count] =
        (struct cabc_entry){.sample = sample, .number = list->count, .owned = copy};
    return &list->item[list->count++];
}

void cabc_log_add(const struct cabc_event *event, void *user)
{
    struct cabc_log *log = user;
    struct cabc_entry *entry = NULL;
    if (event->type == CABC_EVENT_FRAME &&
        (entry = append(&log->frames, event->sample, event->frame->data, event->frame->length))) {
        entry->frame = *event->frame;
        entry->frame.data = entry->owned;
    } else if (event->type == CABC_EVENT_TAG &&
               (entry =
                    append(&log->messages, event->sample, event->tag->data, event->tag->length))) {
        entry->tag = *event->tag;
        entry->tag.data = entry->owned;
    } else if (event->type == CABC_EVENT_BURST &&
               (entry = append(&log->bursts, event->sample, event->burst->chips,
                               event->burst->chip_count * sizeof(float)))) {
        entry->burst = *event->burst;
        entry->burst.chips = entry->owned;
    }
    log->failed |=
        entry == NULL && event->type != CABC_EVENT_ESTIMATES && event->type != CABC_EVENT_SYMBOLS;
}

static json_t *hex_of(const uint8_t *bytes, size_t count)
{
    char *text = malloc(2 * count + 1);
    for (size_t i = 0; text != NULL && i < count; i++) {
        text[2 * i] = HEX[bytes[i] >> 4];
        text[2 * i + 1] = HEX[bytes[i] & 15];
    }
    json_t *hex = text != NULL ? json_stringn(text, 2 * count) : NULL;
    free(text);
    return hex;
}

static json_t *describe_burst(json_int_t sample, const struct cabc_burst *burst)
{
    const size_t bytes = (burst->chip_count + 7) / 8;
    uint8_t *packed = calloc(bytes + 1, 1);
    for (size_t i = 0; packed != NULL && i < burst->chip_count; i++) {
        packed[i / 8] |= burst->chips[i] < 0 ? 0x80 >> i % 8 : 0;
    }
    json_t *line =
        json_pack("{sssIsisisIso}", "type", "burst", "sample", sample, "id", burst->id, "spreading",
                  (int)burst->spreading, "chips", (json_int_t)burst->chip_count, "data",
                  packed != NULL ? hex_of(packed, bytes) : NULL);
    free(packed);
    return line;
}

json_t *cabc_log_describe(const struct cabc_event *event)
{
    const json_int_t sample = (json_int_t)event->sample;
    if (event->type == CABC_EVENT_FRAME) {
        return json_pack("{sssIso}", "type", "frame", "sample", sample, "data",
                         hex_of(event->frame->data, event->frame->length));
    }
    if (event->type == CABC_EVENT_TAG) {
        return json_pack("{sssIsisiso}", "type", "tag", "sample", sample, "id", (int)event->tag->id,
                         "seq", (int)event->tag->seq, "data",
                         hex_of(event->tag->data, event->tag->length));
    }
    return describe_burst(sample, event->burst);
}

struct line_buffers {
    char text[LONGEST_LINE];
    uint8_t data[LONGEST_LINE / 2];
    float chips[LONGEST_LINE * 4];
};

static json_int_t integer_at(const json_t *line, const char *name)
{
    return json_integer_value(json_object_get(line, name));
}

/* Returns false for a line that `cabc synth` cannot have written. Other types are skipped. */
static bool take_line(struct cabc_log *log, const json_t *line, struct line_buffers *buffers)
{
    const char *type = json_string_value(json_object_get(line, "type"));
    const char *hex = json_string_value(json_object_get(line, "data"));
    const bool is_frame = type != NULL && strcmp(type, "frame") == 0;
    const bool is_burst = type != NULL && strcmp(type, "burst") == 0;
    if (type == NULL || !(is_frame || is_burst || strcmp(type, "tag") == 0)) {
        return type != NULL;
    }
    const uint64_t id = (uint64_t)integer_at(line, "id");
    const uint64_t chips = (uint64_t)integer_at(line, "chips");
    const uint64_t spreading = (uint64_t)integer_at(line, "spreading");
    if (hex == NULL || strlen(hex) % 2 != 0 || strlen(hex) > LONGEST_LINE ||
        hex[strspn(hex, HEX)] != '\0' || !json_is_integer(json_object_get(line, "sample")) ||
        id > UINT8_MAX || chips > 4 * strlen(hex) ||
        (is_burst && (spreading == 0 || spreading > chips))) {
        return false;
    }
    const size_t length = strlen(hex) / 2;
    for (size_t i = 0; i < length; i++) {
        buffers->data[i] =
            (uint8_t)((strchr(HEX, hex[2 * i]) - HEX) << 4 | (strchr(HEX, hex[2 * i + 1]) - HEX));
    }
    for (size_t i = 0; i < chips; i++) {
        buffers->chips[i] = buffers->data[i / 8] << i % 8 & 0x80 ? -1 : 1;
    }
    const struct cabc_event event = {
        .type = is_frame   ? CABC_EVENT_FRAME
                : is_burst ? CABC_EVENT_BURST
                           : CABC_EVENT_TAG,
        .sample = (uint64_t)integer_at(line, "sample"),
        .frame = &(struct cabc_frame){.data = buffers->data, .length = length},
        .tag = &(struct cabc_tag_message){.id = (unsigned)id,
                                          .seq = (unsigned)integer_at(line, "seq"),
                                          .data = buffers->data,
                                          .length = length},
        .burst = &(struct cabc_burst){.id = (int)id,
                                      .spreading = (unsigned)spreading,
                                      .chip_count = chips,
                                      .chips = buffers->chips},
    };
    cabc_log_add(&event, log);
    return true;
}

static enum cabc_status read_lines(struct cabc_log *log, FILE *file, const char *path,
                                   struct line_buffers *buffers, struct cabc_error *error)
{
    bool valid = true;
    size_t number = 0;
    while (valid && !log->failed && fgets(buffers->text, LONGEST_LINE, file) != NULL) {
        json_t *line = json_loads(buffers->text, 0, NULL);
        valid =
            buffers->text[strspn(buffers->text, " \r\n")] == '\0' || take_line(log, line, buffers);
        json_decref(line);
        number++;
    }
    return valid ? CABC_OK
                 : CABC_FAIL(error, CABC_FAILED, "%s:%zu: not a line from `cabc synth --truth`",
                             path, number);
}

static enum cabc_status read_annotations(struct cabc_log *log, FILE *file, const char *path,
                                         struct line_buffers *buffers, struct cabc_error *error)
{
    json_t *root = json_loadf(file, 0, NULL);
    const json_t *annotations = json_object_get(root, "annotations");
    bool valid = json_object_get(json_object_get(root, "global"), "cabc:seed") != NULL;
    for (size_t i = 0; valid && i < json_array_size(annotations); i++) {
        const json_t *truth = json_object_get(json_array_get(annotations, i), "cabc:truth");
        valid = truth == NULL || take_line(log, truth, buffers);
    }
    json_decref(root);
    return valid ? CABC_OK
                 : CABC_FAIL(error, CABC_FAILED,
                             "%s: holds no truth; name the .sigmf-meta that `cabc synth` wrote",
                             path);
}

enum cabc_status cabc_log_load(struct cabc_log *log, const char *path, struct cabc_error *error)
{
    FILE *file = fopen(path, "r");
    if (file == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    struct line_buffers *buffers = calloc(1, sizeof *buffers);
    enum cabc_status status = CABC_OK;
    log->failed |= buffers == NULL;
    if (buffers != NULL) {
        const bool is_sigmf = cabc_has_extension(path, "sigmf-meta sigmf-data");
        status = is_sigmf ? read_annotations(log, file, path, buffers, error)
                          : read_lines(log, file, path, buffers, error);
    }
    if (ferror(file) != 0) {
        status = CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    free(buffers);
    fclose(file);
    return status == CABC_OK && log->failed ? CABC_OUT_OF_MEMORY(error) : status;
}

static void free_list(struct cabc_entries *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->item[i].owned);
    }
    free(list->item);
}

void cabc_log_free(struct cabc_log *log)
{
    free_list(&log->frames);
    free_list(&log->messages);
    free_list(&log->bursts);
    *log = (struct cabc_log){0};
}

static int by_time(const void *first, const void *second)
{
    const struct cabc_entry *a = first;
    const struct cabc_entry *b = second;
    return (a->sample != b->sample ? a->sample < b->sample : a->number < b->number) ? -1 : 1;
}

static int by_id(const void *first, const void *second)
{
    const struct cabc_entry *a = first;
    const struct cabc_entry *b = second;
    return a->tag.id != b->tag.id ? (int)a->tag.id - (int)b->tag.id : by_time(a, b);
}

static void sort(struct cabc_entries *list, int (*order)(const void *, const void *))
{
    if (list->count > 0) {
        qsort(list->item, list->count, sizeof *list->item, order);
    }
}

void cabc_log_sort(struct cabc_log *log)
{
    sort(&log->frames, by_time);
    sort(&log->messages, by_id);
    sort(&log->bursts, by_time);
}

struct cabc_entry_range cabc_entries_all(const struct cabc_entries *entries)
{
    static const struct cabc_entry none;
    const struct cabc_entry *first = entries->count > 0 ? entries->item : &none;
    return (struct cabc_entry_range){first, first + entries->count};
}

const struct cabc_entry *cabc_first_from(struct cabc_entry_range range, uint64_t sample)
{
    while (range.next < range.end) {
        const struct cabc_entry *middle = range.next + (range.end - range.next) / 2;
        if (middle->sample < sample) {
            range.next = middle + 1;
        } else {
            range.end = middle;
        }
    }
    return range.next;
}

uint64_t cabc_count_due(struct cabc_entry_range range, uint64_t sample, bool ended)
{
    const struct cabc_entry *end = cabc_first_from(range, sample);
    if (!ended && end != range.next) {
        end = cabc_first_from(range, end[-1].sample);
    }
    return (uint64_t)(end - range.next);
}
