/* The cabc program: picks the subcommand. */
#include "base/spelling.h"
#include "cli/help.h"
#include "cli/program.h"

#include <string.h>

static const struct cabc_command *const commands[] = {
    &cabc_rx_command,      &cabc_synth_command,  &cabc_tx_command,
    &cabc_sweep_command,   &cabc_ber_command,    &cabc_tag_command,
    &cabc_devices_command, &cabc_config_command, NULL,
};

static const struct cabc_command *find_command(const char *name, struct cabc_error *error)
{
    const struct cabc_command *nearest = NULL;
    for (const struct cabc_command *const *command = commands; *command != NULL; command++) {
        if (strcmp((*command)->name, name) == 0) {
            return *command;
        }
        if (nearest == NULL && cabc_edit_distance(name, (*command)->name) <= 1) {
            nearest = *command;
        }
    }
    if (nearest != NULL) {
        cabc_error_set(error, CABC_INVALID, "unknown command \"%.80s\"; did you mean `cabc %s`?",
                       name, nearest->name);
    } else {
        cabc_error_set(error, CABC_INVALID,
                       "unknown command \"%.80s\"; `cabc --help` lists the commands", name);
    }
    return NULL;
}

static enum cabc_status run(char *const *arguments, size_t count, struct cabc_error *error)
{
    if (count == 0) {
        return CABC_FAIL(error, CABC_INVALID, "no command given; `cabc --help` lists the commands");
    }
    const char *first = arguments[0];
    const bool wants_help =
        strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0 || strcmp(first, "help") == 0;
    if (wants_help && count == 1) {
        cabc_print_overview(commands);
        return CABC_OK;
    }
    const struct cabc_command *command = find_command(arguments[wants_help ? 1 : 0], error);
    if (command == NULL) {
        return CABC_INVALID;
    }
    if (wants_help) {
        cabc_print_help(command);
        return CABC_OK;
    }
    return cabc_run_command(command, arguments + 1, count - 1, error);
}

int main(int argc, char **argv)
{
    return cabc_main("cabc", run, argc, argv);
}
