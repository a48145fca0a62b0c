/* JSON Lines, written straight into the buffer: no object is built for a frame. docs/output.md
 * lists the fields. */
#ifndef CABC_REPORT_JSON_H
#define CABC_REPORT_JSON_H

#include "report/outfile.h"

#include <cabc/event.h>

/* The `format` field of a frame. */
const char *cabc_frame_format_name(enum cabc_frame_format format);

/* When something happened. */
struct cabc_timestamp {
    uint64_t sample;
    double time_s;      /* since the input began, lost samples included */
    double unix_time_s; /* 0 unless the input is live */
};

/* Each writes one line. */
void cabc_json_frame(struct cabc_outfile *file, struct cabc_timestamp when,
                     const struct cabc_frame *frame);
void cabc_json_tag(struct cabc_outfile *file, struct cabc_timestamp when,
                   const struct cabc_tag_message *tag);

/* A line of a truth file: a frame, a message, or a burst with a bit for each chip. */
void cabc_json_truth(struct cabc_outfile *file, const struct cabc_event *event, double rate_hz);

/* A line of any type: begin, its fields, end. Names must need no escaping. `when` may be NULL. */
void cabc_json_begin(struct cabc_outfile *file, const char *type,
                     const struct cabc_timestamp *when);
void cabc_json_end(struct cabc_outfile *file);

void cabc_json_null(struct cabc_outfile *file, const char *name);
void cabc_json_bool(struct cabc_outfile *file, const char *name, bool value);
void cabc_json_unsigned(struct cabc_outfile *file, const char *name, uint64_t value);
void cabc_json_hex(struct cabc_outfile *file, const char *name, const uint8_t *bytes, size_t count);

/* A value that is not finite becomes null. */
void cabc_json_fixed(struct cabc_outfile *file, const char *name, double value, unsigned decimals);
void cabc_json_real(struct cabc_outfile *file, const char *name, double value);

/* Bytes that are not printable UTF-8 are escaped one by one. */
void cabc_json_text(struct cabc_outfile *file, const char *name, const char *text, size_t length);

#endif
