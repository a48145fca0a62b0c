#include "iq/container/sigmf_metadata.h"

#include "base/number.h"
#include "base/numeric.h"
#include "iq/container/json_trim.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MAX_NESTING = 64,            /* the core fields need three levels */
    MAX_PARSED_BYTES = 16 << 20, /* without the annotations; some 100000 captures */
};

/* Keeps every sum of positions and sizes within 63 bits. */
static const uint64_t MAX_POSITION = 1ULL << 48;

/* Recorders stamp their captures by the host's clock, which is no better than this. */
static const double TIME_JITTER_S = 0.01;

/* Remembers the first field that is wrong, so that one check serves them all. */
struct fields {
    const char *wrong;
    const char *wanted;
};

struct capture {
    uint64_t start;
    uint64_t header_bytes;
    int64_t index_skew; /* core:global_index minus the start */
    double freq_hz;
    bool has_time;
    double time_s;
    double time_resolution_s;
};

static void complain(struct fields *fields, const char *key, const char *wanted)
{
    if (fields->wrong == NULL) {
        *fields = (struct fields){key, wanted};
    }
}

static double get_number(struct fields *fields, const json_t *object, const char *key,
                         double fallback)
{
    const json_t *value = json_object_get(object, key);
    double number = fallback;
    if (json_is_number(value)) {
        return json_number_value(value);
    }
    if (value != NULL && !json_is_null(value) &&
        !(json_is_string(value) && cabc_parse_number(json_string_value(value), &number))) {
        complain(fields, key, "a number");
        return fallback;
    }
    return number;
}

static uint64_t get_count(struct fields *fields, const json_t *object, const char *key,
                          uint64_t fallback)
{
    const json_t *value = json_object_get(object, key);
    if (json_is_integer(value) && json_integer_value(value) >= 0) {
        return (uint64_t)json_integer_value(value);
    }
    if (value == NULL || json_is_null(value)) {
        return fallback;
    }
    const double number = get_number(fields, object, key, 0);
    if (number < 0 || number >= 0x1p63 || number != floor(number)) {
        complain(fields, key, "a whole number from 0 up");
        return fallback;
    }
    return (uint64_t)number;
}

/* As in 2025-11-15T17:34:32.232Z. */
static void read_time(const char *text, struct capture *capture)
{
    struct tm parts = {0};
    const char *rest = text == NULL ? NULL : strptime(text, "%Y-%m-%dT%H:%M:%S", &parts);
    capture->has_time = rest != NULL;
    if (rest != NULL) {
        double fraction = 0;
        const bool has_fraction = *rest == '.' && cabc_scan_number(rest, &fraction) != NULL;
        capture->time_s = (double)timegm(&parts) + fraction;
        capture->time_resolution_s = has_fraction ? TIME_JITTER_S : 1;
    }
}

static struct capture read_capture(struct fields *fields, const json_t *object,
                                   uint64_t first_index, const struct capture *previous)
{
    struct capture capture = *previous;
    const uint64_t start = get_count(fields, object, "core:sample_start", first_index);
    const uint64_t header_bytes = get_count(fields, object, "core:header_bytes", 0);
    if (start < first_index + previous->start || start - first_index > MAX_POSITION) {
        complain(fields, "core:sample_start", "in rising order, and within the file");
        return capture;
    }
    if (header_bytes > MAX_POSITION - previous->header_bytes) {
        complain(fields, "core:header_bytes", "within the file");
        return capture;
    }
    capture.start = start - first_index;
    capture.header_bytes += header_bytes;
    capture.freq_hz = get_number(fields, object, "core:frequency", previous->freq_hz);
    if (json_object_get(object, "core:global_index") != NULL) {
        capture.index_skew =
            (int64_t)get_count(fields, object, "core:global_index", start) - (int64_t)start;
    }
    read_time(json_string_value(json_object_get(object, "core:datetime")), &capture);
    return capture;
}

static bool time_jumps(const struct capture *previous, const struct capture *capture,
                       double rate_hz)
{
    if (!previous->has_time || !capture->has_time || rate_hz <= 0) {
        return false;
    }
    const double recorded_s = (double)(capture->start - previous->start) / rate_hz;
    return capture->time_s - previous->time_s - recorded_s >
           fmax(previous->time_resolution_s, capture->time_resolution_s);
}

/* A capture follows on from the one before, unless something says that it does not. */
static void find_gap(const struct capture *previous, const struct capture *capture, double rate_hz,
                     struct cabc_segment *segment)
{
    segment->lost_known = capture->index_skew > previous->index_skew;
    segment->lost =
        segment->lost_known ? (uint64_t)capture->index_skew - (uint64_t)previous->index_skew : 0;
    segment->gap = capture->index_skew != previous->index_skew ||
                   capture->freq_hz != previous->freq_hz || time_jumps(previous, capture, rate_hz);
}

static void read_captures(struct fields *fields, const json_t *captures, uint64_t offset,
                          struct cabc_layout *layout)
{
    /* Writers disagree on whether sample_start counts from core:offset or from the file. */
    const uint64_t first_start =
        get_count(fields, json_array_get(captures, 0), "core:sample_start", 0);
    const uint64_t first_index = first_start >= offset ? offset : 0;

    struct capture previous = {0};
    for (size_t i = 0; i < layout->segment_count; i++) {
        const json_t *object = json_array_get(captures, i);
        const struct capture capture = read_capture(fields, object, first_index, &previous);
        struct cabc_segment *segment = &layout->segments[i];
        segment->first_sample = capture.start;
        segment->skipped_bytes = capture.header_bytes;
        if (i == 0) {
            layout->freq_hz = capture.freq_hz;
        } else {
            find_gap(&previous, &capture, layout->rate_hz, segment);
        }
        const json_t *lost = json_object_get(object, "cabc:lost");
        if (lost != NULL) {
            segment->gap = true;
            segment->lost_known = !json_is_null(lost);
            segment->lost = get_count(fields, object, "cabc:lost", 0);
        }
        previous = capture;
    }
}

static enum cabc_status read_datatype(const json_t *global, const char *name,
                                      struct cabc_encoding *encoding, struct cabc_error *error)
{
    const char *datatype = json_string_value(json_object_get(global, "core:datatype"));
    if (datatype == NULL) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: not SigMF metadata: core:datatype is missing from \"global\"", name);
    }
    *encoding = cabc_encoding_named(datatype);
    if (encoding->bytes == 0) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: core:datatype \"%.40s\" is %s; cabc needs complex (IQ) samples, such "
                         "as ci16_le or cf32_le",
                         name, datatype, datatype[0] == 'r' ? "real-valued" : "unknown");
    }
    return CABC_OK;
}

static void read_dataset(struct fields *fields, const json_t *global,
                         struct cabc_sigmf_dataset *dataset)
{
    const char *name = json_string_value(json_object_get(global, "core:dataset"));
    if (name != NULL && (strchr(name, '/') != NULL || strlen(name) > NAME_MAX)) {
        complain(fields, "core:dataset", "the name of a file in the same folder");
    }
    snprintf(dataset->name, sizeof dataset->name, "%s", name == NULL ? "" : name);
    dataset->trailing_bytes = get_count(fields, global, "core:trailing_bytes", 0);
    dataset->is_simulated = json_object_get(global, "cabc:seed") != NULL;
}

static void keep_settings(json_t *settings, struct cabc_layout *layout)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach(settings, key, value)
    {
        const size_t used = strlen(layout->settings);
        if (json_is_string(value) &&
            strlen(key) + json_string_length(value) + 2 < sizeof layout->settings - used) {
            snprintf(layout->settings + used, sizeof layout->settings - used, "%s=%s\n", key,
                     json_string_value(value));
        }
    }
}

static enum cabc_status read_root(const json_t *root, const char *name, struct cabc_layout *layout,
                                  struct cabc_sigmf_dataset *dataset, struct cabc_error *error)
{
    const json_t *global = json_object_get(root, "global");
    const json_t *captures = json_object_get(root, "captures");
    const enum cabc_status status = read_datatype(global, name, &layout->encoding, error);
    if (status != CABC_OK) {
        return status;
    }
    layout->segments = calloc(json_array_size(captures) + 1, sizeof *layout->segments);
    if (layout->segments == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    layout->segment_count = json_array_size(captures);

    struct fields fields = {0};
    layout->rate_hz = get_number(&fields, global, "core:sample_rate", layout->rate_hz);
    layout->channels = get_count(&fields, global, "core:num_channels", 0);
    if (get_number(&fields, global, "core:sample_rate", 1) <= 0) {
        complain(&fields, "core:sample_rate", "above 0");
    }
    if (get_count(&fields, global, "core:num_channels", 1) == 0) {
        complain(&fields, "core:num_channels", "1 or more");
    }
    layout->first_number = get_count(&fields, global, "cabc:first_sample", 0);
    if (layout->first_number > MAX_POSITION) {
        complain(&fields, "cabc:first_sample", "below 2^48");
    }
    layout->is_described = true;
    read_dataset(&fields, global, dataset);
    read_captures(&fields, captures, get_count(&fields, global, "core:offset", 0), layout);
    if (fields.wrong != NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s must be %s", name, fields.wrong,
                         fields.wanted);
    }
    return CABC_OK;
}

enum cabc_status cabc_sigmf_parse(struct cabc_text *text, const char *name,
                                  struct cabc_layout *layout, struct cabc_sigmf_dataset *dataset,
                                  struct cabc_error *error)
{
    enum cabc_status status = cabc_text_normalise(text, name, error);
    if (status != CABC_OK) {
        return status;
    }
    if (cabc_json_trim(text, "\"annotations\"") > MAX_NESTING) {
        return CABC_FAIL(error, CABC_FAILED, "%s: nested deeper than the limit of %d levels", name,
                         MAX_NESTING);
    }
    if (text->length > MAX_PARSED_BYTES) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: exceeds the limit of %d MiB besides the annotations", name,
                         MAX_PARSED_BYTES >> 20);
    }
    json_error_t cause;
    json_t *root = json_loadb(text->bytes, text->length, JSON_ALLOW_NUL, &cause);
    if (root == NULL && json_error_code(&cause) == json_error_numeric_overflow) {
        root =
            json_loadb(text->bytes, text->length, JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, &cause);
    }
    if (root == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s:%d: the metadata is not valid JSON: %s", name,
                         cause.line, cause.text);
    }
    status = read_root(root, name, layout, dataset, error);
    keep_settings(json_object_get(json_object_get(root, "global"), "cabc:settings"), layout);
    json_decref(root);
    return status;
}

uint64_t cabc_sigmf_end_byte(const struct cabc_sigmf_dataset *dataset, uint64_t size)
{
    return size == CABC_UNKNOWN_SIZE ? size : size - CABC_MIN(size, dataset->trailing_bytes);
}
