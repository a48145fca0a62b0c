/* What our programs have in common around their commands. */
#ifndef CABC_CLI_PROGRAM_H
#define CABC_CLI_PROGRAM_H

#include "cli/command.h"

/* Parses the arguments, and runs the command or prints its help. */
enum cabc_status cabc_run_command(const struct cabc_command *command, char *const *arguments,
                                  size_t count, struct cabc_error *error);

/* Answers --version, or else calls `run` with the arguments after the program's name. Turns a
 * failure into one line, and returns the exit code. */
int cabc_main(const char *name,
              enum cabc_status (*run)(char *const *arguments, size_t count,
                                      struct cabc_error *error),
              int argc, char **argv);

#endif
