/* Settles what a recording is, between what it says and what the configuration says. */
#ifndef CABC_IQ_OVERRIDES_H
#define CABC_IQ_OVERRIDES_H

#include "config/config.h"
#include "iq/file/layout.h"

/* Opens the recording, and leaves its layout with an encoding and channels. `channels` is what the
 * user asked of this file, or 0. */
enum cabc_status cabc_layout_settle(struct cabc_layout *layout, const char *path,
                                    const struct cabc_config *config, size_t channels,
                                    struct cabc_warnings *warnings, struct cabc_error *error);

/* Applies the layout's settings for the wanted keys, unless those were given. */
enum cabc_status cabc_layout_recall(const struct cabc_layout *layout,
                                    bool (*is_wanted)(const char *key), struct cabc_config *config,
                                    struct cabc_error *error);

#endif
