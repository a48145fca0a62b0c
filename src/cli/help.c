#include "cli/help.h"

#include "cli/arguments.h"
#include "config/value.h"

#include <stdio.h>
#include <string.h>

#define PAGE_COLUMNS 80
#define HELP_COLUMN 26

/* Prints the text from HELP_COLUMN on, broken at spaces. `column` is where the cursor stands. */
static void print_wrapped(int column, const char *text)
{
    if (column > HELP_COLUMN - 2) {
        putchar('\n');
        column = 0;
    }
    while (*text != '\0') {
        const int length = (int)strcspn(text, " ");
        if (column > HELP_COLUMN && column + 1 + length > PAGE_COLUMNS) {
            putchar('\n');
            column = 0;
        }
        const int indent = column < HELP_COLUMN ? HELP_COLUMN - column : 1;
        column += printf("%*s%.*s", indent, "", length, text);
        text += length + strspn(text + length, " ");
    }
    putchar('\n');
}

/* A flag without help of its own borrows its key's, with the choices and the default. */
static void describe(const struct cabc_flag *flag, char *text, size_t size)
{
    const struct cabc_key *key = flag->key == NULL ? NULL : cabc_config_find_key(flag->key);
    if (flag->help != NULL || key == NULL) {
        snprintf(text, size, "%s", flag->help != NULL ? flag->help : "");
        return;
    }
    const bool has_choices = flag->argument != NULL && key->choices != NULL;
    /* The default of a key in MHz would mislead beside a flag that takes Hz. */
    const bool has_default = flag->argument != NULL && key->fallback != NULL &&
                             key->fallback[0] != '\0' && key->type != CABC_KEY_MHZ;
    const struct cabc_allowed_text allowed = cabc_value_allowed(key);
    snprintf(text, size, "%s%s%s%s%s%s", key->help, has_choices ? ": " : "",
             has_choices ? allowed.text : "", has_default ? " (default " : "",
             has_default ? key->fallback : "", has_default ? ")" : "");
}

static void print_flags(const struct cabc_flag *flags)
{
    for (const struct cabc_flag *flag = flags; flag->name != NULL; flag++) {
        int column = flag->letter != 0 ? printf("  -%c, ", flag->letter) : printf("      ");
        column += printf("--%s", flag->name);
        if (flag->argument != NULL) {
            column += printf(" %s", flag->argument);
        }
        char text[1024];
        describe(flag, text, sizeof text);
        print_wrapped(column, text);
    }
}

void cabc_print_overview(const struct cabc_command *const *commands)
{
    puts("Usage: cabc COMMAND [options]\n"
         "A receiver for cooperative ambient backscatter: it decodes Wi-Fi, and a tag\n"
         "that rides on it.\n\n"
         "Commands:");
    for (; *commands != NULL; commands++) {
        printf("  %-9s %s\n", (*commands)->name, (*commands)->summary);
    }
    puts("\n`cabc COMMAND --help` lists a command's options, and `cabc --version` prints the\n"
         "version. Numbers may be written as 20e6 or 20M.");
}

void cabc_print_help(const struct cabc_command *command)
{
    printf("Usage: %s%s %s\n%s\n\nOptions:\n", CABC_COMMAND_WORDS(command), command->usage,
           command->summary);
    print_flags(command->flags);
    print_flags(cabc_common_flags);
    if (command->examples != NULL && command->examples[0] != '\0') {
        puts("\nExamples:");
        for (const char *line = command->examples; *line != '\0';) {
            const int length = (int)strcspn(line, "\n");
            printf("%s%.*s\n", length > 0 ? "  " : "", length, line);
            line += length + (line[length] == '\n');
        }
    }
}
