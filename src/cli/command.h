/* A subcommand: its flags, and what it runs. main parses -c, --set, --help and the flags into one
 * configuration (files first, then flags in their order), and prints any error as one line. */
#ifndef CABC_CLI_COMMAND_H
#define CABC_CLI_COMMAND_H

#include "base/error.h"
#include "config/config.h"

/* A flag is a short way to set a key. Flags for keys in MHz take Hz, as in `--rate 20M`. */
struct cabc_flag {
    const char *name;     /* without dashes; NULL ends a table */
    char letter;          /* the one-letter form, or 0 */
    const char *argument; /* its name in the help, or NULL for a flag that takes none */
    const char *key;      /* NULL for a flag that the command reads itself, with cabc_flag_value */
    const char *value;    /* what a flag without an argument sets */
    const char *help;     /* NULL to use the key's */
};

/* For every command that simulates a tag, serves one or listens to one. */
// clang-format off
#define CABC_TAG_IDENTITY_FLAGS                                                                    \
    {"id", .argument = "N", .key = "tag.id"},                                                      \
    {"mode", .argument = "NAME", .key = "tag.mode"},                                               \
    {"spreading", .argument = "N", .key = "tag.spreading"}
// clang-format on

struct cabc_invocation {
    struct cabc_config config;
    const char *const *operands; /* the arguments that are not flags */
    size_t operand_count;
    const struct cabc_given_flags *flags;
};

struct cabc_command {
    const char *name;     /* of a subcommand of cabc */
    const char *program;  /* or of a program that is this command alone */
    const char *usage;    /* what follows the name, such as "FILE [options]" */
    const char *summary;  /* one line */
    const char *examples; /* lines that end the help */
    const struct cabc_flag *flags;
    size_t max_operands;
    enum cabc_status (*run)(struct cabc_invocation *invocation, struct cabc_error *error);
};

/* How the command is typed, for a format of "%s%s". */
#define CABC_COMMAND_WORDS(command)                                                                \
    (command)->program != NULL ? (command)->program : "cabc ",                                     \
        (command)->program != NULL ? "" : (command)->name

/* The last argument given to the flag: "" if it takes none, and NULL if it was not given. */
const char *cabc_flag_value(const struct cabc_invocation *invocation, const char *name);

/* Of a flag that is given several times, each argument in turn; NULL past the last. */
const char *cabc_flag_value_at(const struct cabc_invocation *invocation, const char *name,
                               size_t index);

/* Prints the program's name and one line on stderr, with control characters replaced. */
void cabc_note(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Whether the error is only that stdout's reader has had enough, as `head` does. The program then
 * ends quietly, with success. */
bool cabc_reader_left(const struct cabc_error *error);

extern const struct cabc_command cabc_rx_command;
extern const struct cabc_command cabc_synth_command;
extern const struct cabc_command cabc_tx_command;
extern const struct cabc_command cabc_sweep_command;
extern const struct cabc_command cabc_ber_command;
extern const struct cabc_command cabc_tag_command;
extern const struct cabc_command cabc_devices_command;
extern const struct cabc_command cabc_config_command;

#endif
