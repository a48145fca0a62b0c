/* Records a stream's samples as SigMF, on a thread of its own.
 *
 * The metadata is valid from the first moment, and is replaced whole after each gap, so a killed
 * run leaves a readable recording. Annotations wait in a nameless file and join it at the end. */
#ifndef CABC_REPORT_RECORDER_H
#define CABC_REPORT_RECORDER_H

#include "report/origin.h"

struct cabc_recording_paths {
    char data[CABC_TEXT_BYTES + 16];
    char meta[CABC_TEXT_BYTES + 16];
};

/* The base may already end in either extension. */
struct cabc_recording_paths cabc_recording_paths(const char *base);

/* If there is a recording of that name, moves it to NAME.1, or the first number that is free, and
 * gives its new paths. Otherwise they are empty. */
enum cabc_status cabc_recording_keep(const char *base, struct cabc_recording_paths *kept,
                                     struct cabc_error *error);

struct cabc_recorder;

/* Creates the files and starts to read the ring. The origin must outlive the recorder. */
struct cabc_recorder *cabc_recorder_start(const struct cabc_origin *origin, struct cabc_ring *ring,
                                          struct cabc_error *error);

/* Whether a write has failed. The ring is still read, and dropped. */
bool cabc_recorder_failed(struct cabc_recorder *recorder);

/* Waits for the ring's end, and frees the recorder, which may be NULL. */
enum cabc_status cabc_recorder_finish(struct cabc_recorder *recorder, struct cabc_error *error);

#endif
