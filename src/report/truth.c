#include "report/truth.h"

#include <errno.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char HEX[] = "0123456789abcdef";

static bool append(struct cabc_sent_list *list, const json_t *line, const char *hex)
{
    if (list->count == list->capacity) {
        struct cabc_sent *grown = realloc(list->item, (2 * list->capacity + 64) * sizeof *grown);
        if (grown == NULL) {
            return false;
        }
        list->item = grown;
        list->capacity = 2 * list->capacity + 64;
    }
    struct cabc_sent sent = {
        .sample = (uint64_t)json_integer_value(json_object_get(line, "sample")),
        .seq = (unsigned)json_integer_value(json_object_get(line, "seq")),
        .length = strlen(hex) / 2,
        .data = malloc(strlen(hex) / 2 + 1),
    };
    for (size_t i = 0; sent.data != NULL && i < sent.length; i++) {
        sent.data[i] =
            (uint8_t)((strchr(HEX, hex[2 * i]) - HEX) << 4 | (strchr(HEX, hex[2 * i + 1]) - HEX));
    }
    list->item[list->count++] = sent;
    return sent.data != NULL;
}

static enum cabc_status take_line(struct cabc_truth *truth, const json_t *line)
{
    const char *type = json_string_value(json_object_get(line, "type"));
    const char *hex = json_string_value(json_object_get(line, "data"));
    if (type == NULL) {
        return CABC_INVALID;
    }
    const bool is_frame = strcmp(type, "frame") == 0;
    if (!is_frame && strcmp(type, "tag") != 0) {
        return CABC_OK;
    }
    if (hex == NULL || strlen(hex) % 2 != 0 || hex[strspn(hex, HEX)] != '\0' ||
        !json_is_integer(json_object_get(line, "sample"))) {
        return CABC_INVALID;
    }
    return append(is_frame ? &truth->frames : &truth->messages, line, hex) ? CABC_OK : CABC_FAILED;
}

enum cabc_status cabc_truth_load(struct cabc_truth *truth, const char *path,
                                 struct cabc_error *error)
{
    FILE *file = fopen(path, "r");
    if (file == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    /* Room for the longest frame in hex, and its other fields. */
    const size_t longest = 1 << 18;
    char *text = malloc(longest);
    enum cabc_status status = text != NULL ? CABC_OK : CABC_FAILED;
    size_t number = 0;
    while (status == CABC_OK && fgets(text, (int)longest, file) != NULL) {
        json_t *line = json_loads(text, 0, NULL);
        status = text[strspn(text, " \r\n")] == '\0' ? CABC_OK : take_line(truth, line);
        json_decref(line);
        number++;
    }
    const int cause = ferror(file) != 0 ? errno : 0;
    free(text);
    fclose(file);
    if (cause != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(cause));
    }
    if (status == CABC_INVALID) {
        return CABC_FAIL(error, CABC_FAILED, "%s:%zu: not a line from `cabc synth --truth`", path,
                         number);
    }
    return status == CABC_OK ? CABC_OK : CABC_OUT_OF_MEMORY(error);
}

static void free_list(struct cabc_sent_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->item[i].data);
    }
    free(list->item);
}

void cabc_truth_free(struct cabc_truth *truth)
{
    free_list(&truth->frames);
    free_list(&truth->messages);
}
