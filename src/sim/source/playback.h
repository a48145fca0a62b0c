/* A recording as a source, without its DC, as often as is asked. */
#ifndef CABC_SIM_SOURCE_PLAYBACK_H
#define CABC_SIM_SOURCE_PLAYBACK_H

#include "iq/reader.h"
#include "sim/source/source.h"

struct cabc_playback;

/* Opens source.file, as a playback does. */
struct cabc_iq_reader *cabc_playback_open_recording(const struct cabc_config *config,
                                                    struct cabc_error *error);

/* Completes `info`, whose timing is set. */
struct cabc_playback *cabc_playback_create(const struct cabc_config *config, bool endless,
                                           struct cabc_source_info *info, struct cabc_error *error);
void cabc_playback_destroy(struct cabc_playback *playback);

enum cabc_status cabc_playback_next(struct cabc_playback *playback,
                                    struct cabc_source_segment *segment, struct cabc_error *error);

void cabc_playback_stop(struct cabc_playback *playback);

const struct cabc_iq_reader *cabc_playback_reader(const struct cabc_playback *playback);

#endif
