/* Keeps a command's outputs from harming anything. */
#ifndef CABC_CLI_FILES_H
#define CABC_CLI_FILES_H

#include "config/config.h"

/* Refuses an output that is a configuration file, or an input that the configuration or the
 * device's arguments name. NULL and "" are no output. */
enum cabc_status cabc_check_output(const struct cabc_config *config, const char *output,
                                   struct cabc_error *error);

/* Likewise for the file that the virtual radio's argument `air` names. */
enum cabc_status cabc_check_air(const struct cabc_config *config, struct cabc_error *error);

/* Refuses a file of results, such as JSON, that would replace what is plainly a recording. */
enum cabc_status cabc_check_not_recording(const char *output, struct cabc_error *error);

/* Refuses "-" for binary data if stdout is a terminal. */
enum cabc_status cabc_check_not_terminal(const char *output, struct cabc_error *error);

#endif
