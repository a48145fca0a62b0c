/* The metadata of a recording that is being made. */
#ifndef CABC_REPORT_SIGMF_WRITER_H
#define CABC_REPORT_SIGMF_WRITER_H

#include "report/origin.h"

#include <stdio.h>

/* Captures and annotations are kept as text in nameless files, so memory stays flat. */
struct cabc_sigmf_writer {
    const struct cabc_origin *origin;
    const char *path;
    FILE *captures;
    FILE *annotations;
    uint64_t last_annotated;
    struct cabc_gains gains; /* for the next capture */
};

/* The writer must be closed even if this fails. */
enum cabc_status cabc_sigmf_begin(struct cabc_sigmf_writer *writer,
                                  const struct cabc_origin *origin, const char *path,
                                  struct cabc_error *error);
void cabc_sigmf_close(struct cabc_sigmf_writer *writer);

/* Starts a capture, after a gap or, if that is NULL, a change of gain. `sample` counts the recorded
 * samples, and `air_sample` the lost ones too, if they are all known. */
void cabc_sigmf_capture(struct cabc_sigmf_writer *writer, uint64_t sample,
                        const uint64_t *air_sample, const struct cabc_gap *gap);
void cabc_sigmf_annotate(struct cabc_sigmf_writer *writer, uint64_t sample,
                         const struct cabc_item *item);

/* Annotates what a simulation sent, with the fields that `cabc rx --truth` needs. */
void cabc_sigmf_annotate_truth(struct cabc_sigmf_writer *writer, const struct cabc_event *event);

/* Replaces the file in one step. */
enum cabc_status cabc_sigmf_save(struct cabc_sigmf_writer *writer, bool with_annotations,
                                 struct cabc_error *error);

#endif
