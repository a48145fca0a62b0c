#include "report/sigmf_writer.h"

#include "base/numeric.h"
#include "measure/log.h"
#include "report/describe.h"
#include "report/json.h"
#include "report/printable.h"
#include "report/provenance.h"

#include <errno.h>
#include <jansson.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* Writes an object after a comma if it is not the first, and frees it. */
static void append(FILE *list, json_t *object)
{
    fputs(ftello(list) > 0 ? ",\n    " : "\n    ", list);
    json_dumpf(object, list, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(12));
    json_decref(object);
}

static json_t *capture_at(const struct cabc_sigmf_writer *writer, uint64_t sample)
{
    json_t *capture = json_pack("{sI}", "core:sample_start", (json_int_t)sample);
    if (writer->origin->config->general.freq_hz > 0) {
        json_object_set_new(capture, "core:frequency",
                            json_real(writer->origin->config->general.freq_hz));
    }
    if (writer->gains.count > 0) {
        json_object_set_new(capture, "cabc:gain_db", json_real(writer->gains.total_db));
        json_object_set_new(capture, "cabc:gains",
                            json_string(cabc_gains_text(&writer->gains).text));
    }
    return capture;
}

static json_t *datetime(double utc_s)
{
    const time_t whole = (time_t)utc_s;
    struct tm parts;
    char text[40];
    const size_t used = strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&whole, &parts));
    snprintf(text + used, sizeof text - used, ".%03dZ", (int)(1e3 * (utc_s - (double)whole)));
    return json_string(text);
}

enum cabc_status cabc_sigmf_begin(struct cabc_sigmf_writer *writer,
                                  const struct cabc_origin *origin, const char *path,
                                  struct cabc_error *error)
{
    *writer =
        (struct cabc_sigmf_writer){origin, path, tmpfile(), tmpfile(), 0, origin->feed->gains};
    if (writer->captures == NULL || writer->annotations == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot make a temporary file: %s", path,
                         strerror(errno));
    }
    json_t *first = capture_at(writer, 0);
    json_object_set_new(first, "core:global_index", json_integer(0));
    if (origin->start_utc_s > 0) {
        json_object_set_new(first, "core:datetime", datetime(origin->start_utc_s));
    }
    append(writer->captures, first);
    return cabc_sigmf_save(writer, false, error);
}

void cabc_sigmf_close(struct cabc_sigmf_writer *writer)
{
    if (writer->captures != NULL) {
        fclose(writer->captures);
    }
    if (writer->annotations != NULL) {
        fclose(writer->annotations);
    }
}

void cabc_sigmf_capture(struct cabc_sigmf_writer *writer, uint64_t sample,
                        const uint64_t *air_sample, const struct cabc_gap *gap)
{
    json_t *capture = capture_at(writer, sample);
    if (air_sample != NULL) {
        json_object_set_new(capture, "core:global_index", json_integer((json_int_t)*air_sample));
    }
    if (gap != NULL) {
        json_object_set_new(capture, "cabc:lost",
                            gap->lost_known ? json_integer((json_int_t)gap->lost) : json_null());
    }
    append(writer->captures, capture);
}

static json_t *frame_annotation(const struct cabc_frame *frame)
{
    const struct cabc_frame_words words = cabc_describe_frame(frame);
    return json_pack("{sIsssssssfsIsfsf}", "core:sample_count", (json_int_t)frame->samples,
                     "core:label", words.rate, "core:comment", words.contents, "cabc:format",
                     cabc_frame_format_name(frame->format), "cabc:rate_mbps", frame->rate_mbps,
                     "cabc:length", (json_int_t)frame->length, "cabc:snr_db",
                     round(10 * frame->snr_db) / 10, "cabc:cfo_hz", round(frame->cfo_hz));
}

static json_t *tag_annotation(const struct cabc_tag_message *tag)
{
    return json_pack("{sisssssisi}", "core:sample_count", 1, "core:label", "tag", "core:comment",
                     cabc_quote(tag->data, tag->length).text, "cabc:id", (int)tag->id, "cabc:seq",
                     (int)tag->seq);
}

/* Takes over the fields. */
static void annotate(struct cabc_sigmf_writer *writer, uint64_t sample, json_t *fields)
{
    /* SigMF wants them in order. */
    writer->last_annotated = CABC_MAX(writer->last_annotated, sample);
    json_t *annotation = json_pack("{sI}", "core:sample_start", (json_int_t)writer->last_annotated);
    json_object_update(annotation, fields);
    json_decref(fields);
    append(writer->annotations, annotation);
}

void cabc_sigmf_annotate(struct cabc_sigmf_writer *writer, uint64_t sample,
                         const struct cabc_item *item)
{
    annotate(writer, sample,
             item->type == CABC_ITEM_FRAME ? frame_annotation(&item->frame)
                                           : tag_annotation(&item->tag));
}

void cabc_sigmf_annotate_truth(struct cabc_sigmf_writer *writer, const struct cabc_event *event)
{
    json_t *fields = event->frame != NULL ? frame_annotation(event->frame)
                     : event->tag != NULL
                         ? tag_annotation(event->tag)
                         : json_pack("{siss}", "core:sample_count", 1, "core:label", "burst");
    json_object_set_new(fields, "cabc:truth", cabc_log_describe(event));
    annotate(writer, event->sample, fields);
}

/* A simulation sets its own level. But where its source is a recording, I and Q stay in that
 * recording's order and the channel at its offset, so a receiver still has to correct those. */
static json_t *settings_for_replay(const struct cabc_origin *origin)
{
    const struct cabc_config *config = origin->config;
    json_t *settings = cabc_describe_settings(config, cabc_config_describes_signal);
    if (!origin->simulated) {
        return settings;
    }
    json_object_del(settings, "input.gain_db");
    if (config->source.file[0] == '\0') {
        json_object_del(settings, "input.swap_iq");
        json_object_del(settings, "input.offset_mhz");
    }
    if (config->channel.tags.listed) {
        json_object_del(settings, "tag.spreading"); /* each tag may have its own */
    }
    return settings;
}

static void put_global(const struct cabc_origin *origin, FILE *file)
{
    static const char *const datatypes[][4] = {{"cf32_le", "ci16_le", "ci8", "cu8"},
                                               {"cf32_be", "ci16_be", "ci8", "cu8"}};
    json_t *global = json_pack(
        "{sssfsisssss[{sssssb}]}", "core:datatype",
        datatypes[__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__][origin->feed->format], "core:sample_rate",
        origin->feed->rate_hz, "core:num_channels", (int)origin->feed->channels, "core:version",
        "1.2.5", "core:recorder", "cabc " CABC_VERSION, "core:extensions", "name", "cabc",
        "version", "1.0.0", "optional", 1);
    if (origin->feed->live) {
        json_object_set_new(global, "core:hw", json_string(origin->name));
    }
    json_object_set_new(global, "cabc:settings", settings_for_replay(origin));
    if (origin->simulated) {
        json_object_set_new(global, "cabc:seed", json_integer(origin->config->general.seed));
    }
    if (origin->first_sample > 0) {
        json_object_set_new(global, "cabc:first_sample",
                            json_integer((json_int_t)origin->first_sample));
    }
    json_object_set_new(global, "cabc:run", cabc_describe_run(origin));
    json_dumpf(global, file, JSON_ENSURE_ASCII);
    json_decref(global);
}

static bool copy_list(FILE *list, FILE *file)
{
    char buffer[16384];
    const bool flushed = fflush(list) == 0 && ferror(list) == 0;
    rewind(list);
    for (size_t count; (count = fread(buffer, 1, sizeof buffer, list)) > 0;) {
        fwrite(buffer, 1, count, file);
    }
    return fseeko(list, 0, SEEK_END) == 0 && flushed;
}

enum cabc_status cabc_sigmf_save(struct cabc_sigmf_writer *writer, bool with_annotations,
                                 struct cabc_error *error)
{
    char draft[CABC_TEXT_BYTES + 48];
    snprintf(draft, sizeof draft, "%s.%ld~", writer->path, (long)getpid());
    FILE *file = fopen(draft, "w");
    if (file == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot write: %s", writer->path, strerror(errno));
    }
    fputs("{\n  \"global\": ", file);
    put_global(writer->origin, file);
    fputs(",\n  \"captures\": [", file);
    bool written = copy_list(writer->captures, file);
    fputs("\n  ],\n  \"annotations\": [", file);
    written = (!with_annotations || copy_list(writer->annotations, file)) && written;
    fputs("\n  ]\n}\n", file);
    written = ferror(file) == 0 && written;
    if (fclose(file) != 0 || !written || rename(draft, writer->path) != 0) {
        const int cause = errno;
        unlink(draft);
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot write: %s", writer->path, strerror(cause));
    }
    return CABC_OK;
}
