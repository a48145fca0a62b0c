/* Keeps a command's outputs from harming anything. */
#ifndef CABC_CLI_FILES_H
#define CABC_CLI_FILES_H

#include "config/config.h"
#include "report/recorder.h"

/* Refuses an output that is a configuration file, or an input that the configuration or the
 * device's arguments name. NULL and "" are no output. */
enum cabc_status cabc_check_output(const struct cabc_config *config, const char *output,
                                   struct cabc_error *error);

/* Likewise for the file that the virtual radio's argument `air` names. */
enum cabc_status cabc_check_air(const struct cabc_config *config, struct cabc_error *error);

enum cabc_contents {
    CABC_HOLDS_RESULTS, /* such as JSON */
    CABC_HOLDS_SWITCH_STATES,
    CABC_HOLDS_SAMPLES,
};

/* Refuses an output that would replace what is plainly a recording, rather than an earlier output
 * of its own kind. */
enum cabc_status cabc_check_may_replace(const char *output, enum cabc_contents contents,
                                        struct cabc_error *error);

/* Tells where cabc_recording_keep moved a recording, if it did. */
void cabc_note_kept(const struct cabc_recording_paths *kept);

/* Moves a SigMF recording aside, and says so, unless it is a simulation, which can be made again.
 * The path may be NULL. */
enum cabc_status cabc_keep_unless_simulated(const char *metadata_path, struct cabc_error *error);

/* Refuses "-" for binary data if stdout is a terminal. */
enum cabc_status cabc_check_not_terminal(const char *output, struct cabc_error *error);

#endif
