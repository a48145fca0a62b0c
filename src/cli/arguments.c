#include "cli/arguments.h"

#include "base/arena.h"
#include "base/spelling.h"

#include <stdio.h>
#include <string.h>

/* With more mistakes than this, a suggestion would be a guess. */
#define MOST_MISTAKES 2

enum {
    CONFIG_FLAG,
    SET_FLAG,
    HELP_FLAG
};

const struct cabc_flag cabc_common_flags[] = {
    [CONFIG_FLAG] =
        {"config", 'c', "FILE",
         .help = "read a configuration file, or one of ours by name, such as hackrf; repeatable"},
    [SET_FLAG] = {"set", 0, "KEY=VALUE",
                  .help = "set any key that `cabc config` lists; repeatable"},
    [HELP_FLAG] = {"help", 'h', .help = "show this help"},
    {0},
};

struct given_flag {
    const struct cabc_flag *flag;
    const char *value;
};

struct cabc_given_flags {
    struct cabc_arena arena; /* holds the whole invocation */
    struct given_flag *items;
    size_t count;
};

/* What an argument that starts with a dash spells: --name, --name=value, -x or -xvalue. */
struct spelling {
    char name[64]; /* empty for the one-letter form */
    char letter;
    const char *value; /* NULL unless it is attached */
};

static bool is_flag(const char *argument)
{
    return argument[0] == '-' && argument[1] != '\0';
}

static struct spelling spelling_of(const char *argument)
{
    struct spelling spelling = {0};
    if (argument[1] != '-') {
        spelling.letter = argument[1];
        spelling.value = argument[2] == '\0' ? NULL : argument + 2;
        return spelling;
    }
    const size_t length = strcspn(argument + 2, "=");
    snprintf(spelling.name, sizeof spelling.name, "%.*s", (int)length, argument + 2);
    spelling.value = argument[2 + length] == '=' ? argument + 3 + length : NULL;
    return spelling;
}

/* The command's own flags, then the common ones; NULL past the last. */
static const struct cabc_flag *flag_at(const struct cabc_command *command, size_t index)
{
    size_t own = 0;
    while (command->flags[own].name != NULL) {
        own++;
    }
    const struct cabc_flag *flag =
        index < own ? &command->flags[index] : &cabc_common_flags[index - own];
    return flag->name == NULL ? NULL : flag;
}

static const struct cabc_flag *flag_named(const struct cabc_command *command, const char *name)
{
    const struct cabc_flag *flag = NULL;
    for (size_t i = 0; (flag = flag_at(command, i)) != NULL; i++) {
        if (strcmp(flag->name, name) == 0) {
            break;
        }
    }
    return flag;
}

static const struct cabc_flag *find_flag(const struct cabc_command *command, const char *argument)
{
    const struct spelling spelling = spelling_of(argument);
    if (spelling.letter == 0) {
        return flag_named(command, spelling.name);
    }
    /* `-console` lacks a dash; it does not name a configuration file called "onsole". */
    if (spelling.value != NULL && flag_named(command, argument + 1) != NULL) {
        return NULL;
    }
    const struct cabc_flag *flag = NULL;
    for (size_t i = 0; (flag = flag_at(command, i)) != NULL; i++) {
        if (flag->letter == spelling.letter) {
            break;
        }
    }
    return flag;
}

/* An abbreviation counts as one mistake. */
static const char *nearest_flag(const struct cabc_command *command, const char *typed)
{
    const char *nearest = NULL;
    size_t fewest = MOST_MISTAKES + 1;
    const struct cabc_flag *flag = NULL;
    for (size_t i = 0; (flag = flag_at(command, i)) != NULL; i++) {
        size_t mistakes = cabc_edit_distance(typed, flag->name);
        if (mistakes > 1 && strlen(typed) > 2 && strstr(flag->name, typed) != NULL) {
            mistakes = 1;
        }
        if (mistakes < fewest && mistakes < strlen(typed)) {
            fewest = mistakes;
            nearest = flag->name;
        }
    }
    return nearest;
}

static enum cabc_status refuse_unknown(const struct cabc_command *command, const char *argument,
                                       struct cabc_error *error)
{
    char typed[64];
    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(argument, "="), argument);
    const char *nearest = nearest_flag(command, typed + strspn(typed, "-"));
    if (nearest != NULL) {
        return CABC_FAIL(error, CABC_INVALID, "unknown option %s; did you mean --%s?", typed,
                         nearest);
    }
    return CABC_FAIL(error, CABC_INVALID, "unknown option %s; `%s%s --help` lists the options",
                     typed, CABC_COMMAND_WORDS(command));
}

/* A value may start with a dash, as -20 does, unless it is one of the command's long flags. */
static bool can_be_value(const struct cabc_command *command, const char *argument)
{
    return argument != NULL &&
           (strncmp(argument, "--", 2) != 0 || find_flag(command, argument) == NULL);
}

/* Reads the flag at `argument`. `*took_next` says whether `next`, which may be NULL, was its value.
 */
static enum cabc_status read_flag(const struct cabc_command *command, const char *argument,
                                  const char *next, struct given_flag *given, bool *took_next,
                                  struct cabc_error *error)
{
    const struct cabc_flag *flag = find_flag(command, argument);
    if (flag == NULL) {
        return refuse_unknown(command, argument, error);
    }
    const char *value = spelling_of(argument).value;
    if (flag->argument == NULL && value != NULL) {
        return CABC_FAIL(error, CABC_INVALID, "--%s takes no value; give it alone", flag->name);
    }
    *took_next = flag->argument != NULL && value == NULL;
    if (*took_next && !can_be_value(command, next)) {
        return CABC_FAIL(error, CABC_INVALID, "%s needs a value; write %s %s", argument, argument,
                         flag->argument);
    }
    *given = (struct given_flag){flag, *took_next ? next : value != NULL ? value : ""};
    return CABC_OK;
}

static enum cabc_status sort_arguments(const struct cabc_command *command, char *const *arguments,
                                       size_t count, struct cabc_given_flags *flags,
                                       const char **operands, size_t *operand_count,
                                       struct cabc_error *error)
{
    bool flags_ended = false;
    for (size_t i = 0; i < count; i++) {
        if (!flags_ended && strcmp(arguments[i], "--") == 0) {
            flags_ended = true;
        } else if (!flags_ended && is_flag(arguments[i])) {
            const char *next = i + 1 < count ? arguments[i + 1] : NULL;
            bool took_next = false;
            if (read_flag(command, arguments[i], next, &flags->items[flags->count++], &took_next,
                          error) != CABC_OK) {
                return CABC_INVALID;
            }
            i += took_next;
        } else if (*operand_count < command->max_operands) {
            operands[(*operand_count)++] = arguments[i];
        } else {
            return CABC_FAIL(error, CABC_INVALID, "unexpected argument \"%.80s\"; usage: %s%s %s",
                             arguments[i], CABC_COMMAND_WORDS(command), command->usage);
        }
    }
    return CABC_OK;
}

struct cabc_invocation *cabc_invocation_parse(const struct cabc_command *command,
                                              char *const *arguments, size_t count,
                                              struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_invocation *invocation = cabc_arena_alloc(&arena, 1, sizeof *invocation);
    struct cabc_given_flags *flags = cabc_arena_alloc(&arena, 1, sizeof *flags);
    struct given_flag *items = cabc_arena_alloc(&arena, count + 1, sizeof *items);
    const char **operands = cabc_arena_alloc(&arena, count + 1, sizeof *operands);
    if (arena.failed) {
        cabc_arena_free(&arena);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    *flags = (struct cabc_given_flags){.arena = arena, .items = items};
    invocation->flags = flags;
    invocation->operands = operands;
    if (sort_arguments(command, arguments, count, flags, operands, &invocation->operand_count,
                       error) != CABC_OK) {
        cabc_arena_free(&arena);
        return NULL;
    }
    return invocation;
}

static enum cabc_status apply_flag(struct cabc_config *config, const struct given_flag *given,
                                   struct cabc_error *error)
{
    const struct cabc_flag *flag = given->flag;
    if (flag == &cabc_common_flags[SET_FLAG]) {
        return cabc_config_assign(config, given->value, error);
    }
    if (flag->key == NULL) {
        return CABC_OK;
    }
    char label[80];
    snprintf(label, sizeof label, "--%s", flag->name);
    const char *value = flag->argument != NULL ? given->value : flag->value;
    return cabc_config_set_from_flag(config, flag->key, label, value, error);
}

enum cabc_status cabc_invocation_configure(struct cabc_invocation *invocation,
                                           struct cabc_error *error)
{
    const struct cabc_given_flags *flags = invocation->flags;
    enum cabc_status status = CABC_OK;
    cabc_config_init(&invocation->config);
    for (size_t i = 0; i < flags->count && status == CABC_OK; i++) {
        if (flags->items[i].flag == &cabc_common_flags[CONFIG_FLAG]) {
            status = cabc_config_load(&invocation->config, flags->items[i].value, error);
        }
    }
    for (size_t i = 0; i < flags->count && status == CABC_OK; i++) {
        status = apply_flag(&invocation->config, &flags->items[i], error);
    }
    return status;
}

void cabc_invocation_destroy(struct cabc_invocation *invocation)
{
    struct cabc_arena arena = invocation->flags->arena;
    cabc_arena_free(&arena);
}

const char *cabc_flag_value(const struct cabc_invocation *invocation, const char *name)
{
    const struct cabc_given_flags *flags = invocation->flags;
    for (size_t i = flags->count; i > 0; i--) {
        if (strcmp(flags->items[i - 1].flag->name, name) == 0) {
            return flags->items[i - 1].value;
        }
    }
    return NULL;
}

const char *cabc_flag_value_at(const struct cabc_invocation *invocation, const char *name,
                               size_t index)
{
    const struct cabc_given_flags *flags = invocation->flags;
    for (size_t i = 0; i < flags->count; i++) {
        if (strcmp(flags->items[i].flag->name, name) == 0 && index-- == 0) {
            return flags->items[i].value;
        }
    }
    return NULL;
}
