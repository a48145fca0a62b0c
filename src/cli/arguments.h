/* Turns a subcommand's arguments into an invocation. */
#ifndef CABC_CLI_ARGUMENTS_H
#define CABC_CLI_ARGUMENTS_H

#include "cli/command.h"

/* -c, --set and --help, which every subcommand takes. */
extern const struct cabc_flag cabc_common_flags[];

/* Sorts the arguments into flags and operands. They must outlive the invocation. */
struct cabc_invocation *cabc_invocation_parse(const struct cabc_command *command,
                                              char *const *arguments, size_t count,
                                              struct cabc_error *error);

/* Fills the invocation's configuration: the files first, then the flags in their order. */
enum cabc_status cabc_invocation_configure(struct cabc_invocation *invocation,
                                           struct cabc_error *error);

void cabc_invocation_destroy(struct cabc_invocation *invocation);

#endif
