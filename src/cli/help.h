/* The texts of --help, on stdout. */
#ifndef CABC_CLI_HELP_H
#define CABC_CLI_HELP_H

#include "cli/command.h"

/* `commands` ends in NULL. */
void cabc_print_overview(const struct cabc_command *const *commands);

void cabc_print_help(const struct cabc_command *command);

#endif
