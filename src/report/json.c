#include "report/json.h"

#include "base/numeric.h"
#include "report/printable.h"

#include <math.h>
#include <string.h>

#define FIXED_LIMIT 1e12 /* of cabc_put_fixed */

const char *cabc_frame_format_name(enum cabc_frame_format format)
{
    static const char *const names[] = {
        [CABC_FORMAT_LEGACY] = "legacy",   [CABC_FORMAT_HT] = "ht",     [CABC_FORMAT_OFDM] = "ofdm",
        [CABC_FORMAT_CARRIER] = "carrier", [CABC_FORMAT_DSSS] = "dsss", [CABC_FORMAT_VHT] = "vht",
        [CABC_FORMAT_HE] = "he",
    };
    return names[format];
}

void cabc_json_begin(struct cabc_outfile *file, const char *type, const struct cabc_timestamp *when)
{
    cabc_put_text(file, "{\"type\":\"");
    cabc_put_text(file, type);
    cabc_put_text(file, "\"");
    if (when != NULL) {
        cabc_json_unsigned(file, "sample", when->sample);
        cabc_json_fixed(file, "time_s", when->time_s, 6);
    }
    if (when != NULL && when->unix_time_s > 0) {
        cabc_json_fixed(file, "unix_time_s", when->unix_time_s, 6);
    }
}

void cabc_json_end(struct cabc_outfile *file)
{
    cabc_put_text(file, "}\n");
}

static void put_name(struct cabc_outfile *file, const char *name)
{
    cabc_put_text(file, ",\"");
    cabc_put_text(file, name);
    cabc_put_text(file, "\":");
}

void cabc_json_null(struct cabc_outfile *file, const char *name)
{
    put_name(file, name);
    cabc_put_text(file, "null");
}

void cabc_json_bool(struct cabc_outfile *file, const char *name, bool value)
{
    put_name(file, name);
    cabc_put_text(file, value ? "true" : "false");
}

void cabc_json_unsigned(struct cabc_outfile *file, const char *name, uint64_t value)
{
    put_name(file, name);
    cabc_put_unsigned(file, value);
}

void cabc_json_hex(struct cabc_outfile *file, const char *name, const uint8_t *bytes, size_t count)
{
    put_name(file, name);
    cabc_put_text(file, "\"");
    cabc_put_hex(file, bytes, count);
    cabc_put_text(file, "\"");
}

void cabc_json_real(struct cabc_outfile *file, const char *name, double value)
{
    if (isfinite(value)) {
        put_name(file, name);
        cabc_put_format(file, "%.4g", value);
    } else {
        cabc_json_null(file, name);
    }
}

void cabc_json_fixed(struct cabc_outfile *file, const char *name, double value, unsigned decimals)
{
    if (fabs(value) < FIXED_LIMIT) {
        put_name(file, name);
        cabc_put_fixed(file, value, decimals);
    } else {
        cabc_json_real(file, name, value);
    }
}

void cabc_json_text(struct cabc_outfile *file, const char *name, const char *text, size_t length)
{
    put_name(file, name);
    cabc_put_text(file, "\"");
    for (size_t i = 0, bytes = 0; i < length; i += CABC_MAX(bytes, 1)) {
        bytes = cabc_printable_length((const uint8_t *)&text[i], length - i);
        if (bytes == 0) {
            cabc_put_format(file, "\\u%04x", (uint8_t)text[i]);
        } else if (text[i] == '"' || text[i] == '\\') {
            cabc_put_format(file, "\\%c", text[i]);
        } else {
            cabc_put_bytes(file, &text[i], bytes);
        }
    }
    cabc_put_text(file, "\"");
}

/* As the standard's tables give them: 6, 6.5 and 7.2, but 2.25 in a 10 MHz channel. */
static void put_rate(struct cabc_outfile *file, const struct cabc_frame *frame)
{
    const double rate_mbps =
        frame->short_guard ? round(frame->rate_mbps * 10) / 10 : frame->rate_mbps;
    unsigned decimals = 0;
    for (double scaled = rate_mbps; decimals < 6 && fabs(scaled - round(scaled)) > 1e-6;) {
        scaled *= 10;
        decimals++;
    }
    cabc_json_fixed(file, "rate_mbps", rate_mbps, decimals);
}

void cabc_json_frame(struct cabc_outfile *file, struct cabc_timestamp when,
                     const struct cabc_frame *frame)
{
    const char *format = cabc_frame_format_name(frame->format);
    cabc_json_begin(file, "frame", &when);
    cabc_json_text(file, "format", format, strlen(format));
    put_rate(file, frame);
    if (frame->format == CABC_FORMAT_HT || frame->format == CABC_FORMAT_VHT ||
        frame->format == CABC_FORMAT_HE) {
        cabc_json_fixed(file, "mcs", frame->mcs, 0);
        cabc_json_bool(file, "short_guard", frame->short_guard);
        cabc_json_bool(file, "aggregated", frame->aggregated);
        cabc_json_unsigned(file, "streams", frame->streams);
        cabc_json_bool(file, "ldpc", frame->ldpc);
        cabc_json_bool(file, "stbc", frame->stbc);
    }
    if (frame->format == CABC_FORMAT_HE) {
        cabc_json_unsigned(file, "guard_ns", frame->guard_ns);
        cabc_json_unsigned(file, "ltf_size", frame->ltf_size);
    }
    if (frame->format == CABC_FORMAT_DSSS) {
        cabc_json_bool(file, "short_preamble", frame->short_preamble);
    }
    cabc_json_bool(file, "fcs_ok", frame->fcs_ok);
    cabc_json_fixed(file, "snr_db", frame->snr_db, 1);
    cabc_json_fixed(file, "cfo_hz", frame->cfo_hz, 0);
    cabc_json_fixed(file, "power_dbfs", frame->power_dbfs, 1);
    cabc_json_fixed(file, "clock_ppm", frame->clock_ppm, 1);
    cabc_json_unsigned(file, "samples", frame->samples);
    cabc_json_unsigned(file, "length", frame->length);
    cabc_json_hex(file, "data", frame->data, frame->length);
    cabc_json_end(file);
}

void cabc_json_tag(struct cabc_outfile *file, struct cabc_timestamp when,
                   const struct cabc_tag_message *tag)
{
    cabc_json_begin(file, "tag", &when);
    cabc_json_unsigned(file, "id", tag->id);
    cabc_json_unsigned(file, "seq", tag->seq);
    cabc_json_fixed(file, "level_db", tag->level_db, 1);
    cabc_json_fixed(file, "phase_deg", tag->phase_deg, 0);
    cabc_json_unsigned(file, "spreading", tag->spreading);
    cabc_json_unsigned(file, "raw_symbols", tag->raw_symbols);
    cabc_json_unsigned(file, "raw_errors", tag->raw_errors);
    if (tag->has_timing) {
        cabc_json_fixed(file, "delay_us", tag->delay_us, 3);
        cabc_json_fixed(file, "clock_ppm", tag->clock_ppm, 0);
    } else {
        cabc_json_null(file, "delay_us");
        cabc_json_null(file, "clock_ppm");
    }
    cabc_json_hex(file, "data", tag->data, tag->length);
    if (cabc_is_printable(tag->data, tag->length)) {
        cabc_json_text(file, "text", (const char *)tag->data, tag->length);
    }
    cabc_json_end(file);
}

static void put_burst(struct cabc_outfile *file, struct cabc_timestamp when,
                      const struct cabc_burst *burst)
{
    cabc_json_begin(file, "burst", &when);
    cabc_json_fixed(file, "id", burst->id, 0);
    cabc_json_unsigned(file, "spreading", burst->spreading);
    cabc_json_unsigned(file, "chips", burst->chip_count);
    cabc_put_text(file, ",\"data\":\"");
    for (size_t first = 0; first < burst->chip_count; first += 8) {
        uint8_t byte = 0;
        for (size_t i = first; i < CABC_MIN(first + 8, burst->chip_count); i++) {
            byte |= burst->chips[i] < 0 ? 0x80 >> i % 8 : 0;
        }
        cabc_put_hex(file, &byte, 1);
    }
    cabc_put_text(file, "\"");
    cabc_json_end(file);
}

void cabc_json_truth(struct cabc_outfile *file, const struct cabc_event *event, double rate_hz)
{
    const struct cabc_timestamp when = {event->sample, (double)event->sample / rate_hz, 0};
    if (event->type == CABC_EVENT_FRAME) {
        cabc_json_frame(file, when, event->frame);
    } else if (event->type == CABC_EVENT_TAG) {
        cabc_json_tag(file, when, event->tag);
    } else if (event->type == CABC_EVENT_BURST) {
        put_burst(file, when, event->burst);
    }
}
