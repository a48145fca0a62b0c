#include "cli/files.h"

#include "base/numeric.h"
#include "base/same_file.h"
#include "cli/command.h"
#include "iq/container/containers.h"
#include "iq/container/sigmf_files.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* An input may name a SigMF recording by its base, so both of its files are checked too. */
static bool would_overwrite(const char *output, const char *input, struct cabc_error *error)
{
    const struct cabc_recording_paths recording = cabc_recording_paths(input);
    return input[0] != '\0' && (cabc_check_not_input(output, input, error) != CABC_OK ||
                                cabc_check_not_input(output, recording.data, error) != CABC_OK ||
                                cabc_check_not_input(output, recording.meta, error) != CABC_OK);
}

struct argument {
    char key[CABC_TEXT_BYTES];
    char value[CABC_TEXT_BYTES];
};

/* Takes the next of "key=value,key=value", or returns false. */
static bool next_argument(const char **rest, struct argument *argument)
{
    *rest += strspn(*rest, ", ");
    argument->value[0] = '\0';
    const int fields = sscanf(*rest, "%1023[^=, ] = %1023[^,]", argument->key, argument->value);
    *rest += strcspn(*rest, ",");
    return fields > 0;
}

enum cabc_status cabc_check_output(const struct cabc_config *config, const char *output,
                                   struct cabc_error *error)
{
    if (output == NULL || output[0] == '\0') {
        return CABC_OK;
    }
    const char *const inputs[] = {config->output.truth, config->source.file, config->source.data,
                                  config->channel.switch_file};
    bool refused = false;
    for (size_t i = 0; i < CABC_COUNT_OF(inputs) && !refused; i++) {
        refused = would_overwrite(output, inputs[i], error);
    }
    for (size_t i = 0; i < config->loaded_count && !refused; i++) {
        refused = cabc_check_not_file(output, config->loaded[i], error) != CABC_OK;
    }
    struct argument argument;
    for (const char *rest = config->radio.device; !refused && next_argument(&rest, &argument);) {
        const bool names_file =
            strcmp(argument.key, "config") == 0 || strchr(argument.key, '.') != NULL;
        refused = names_file && would_overwrite(output, argument.value, error);
    }
    return refused ? CABC_INVALID : CABC_OK;
}

enum cabc_status cabc_check_air(const struct cabc_config *config, struct cabc_error *error)
{
    struct argument argument;
    for (const char *rest = config->radio.device; next_argument(&rest, &argument);) {
        if (strcmp(argument.key, "air") == 0 &&
            (cabc_check_output(config, argument.value, error) != CABC_OK ||
             cabc_check_may_replace(argument.value, CABC_HOLDS_SAMPLES, error) != CABC_OK)) {
            return CABC_INVALID;
        }
    }
    return CABC_OK;
}

static bool holds_switch_states(const char *path)
{
    int8_t states[4096];
    FILE *file = fopen(path, "rbe");
    if (file == NULL) {
        return false;
    }
    const size_t count = fread(states, 1, sizeof states, file);
    fclose(file);
    bool valid = true;
    for (size_t i = 0; i < count; i++) {
        valid = valid && (states[i] == 1 || states[i] == -1);
    }
    return valid;
}

/* What would be lost, or NULL. Raw samples may replace raw samples, as only SigMF metadata tells a
 * real recording from an earlier simulation. */
static const char *endangered(const char *path, enum cabc_contents contents)
{
    if (contents == CABC_HOLDS_SAMPLES) {
        return cabc_sigmf_is_recorded(path) ? "part of a SigMF recording that is not simulated"
                                            : NULL;
    }
    const char *kind = cabc_recording_at(path);
    return kind != NULL && contents == CABC_HOLDS_SWITCH_STATES && holds_switch_states(path) ? NULL
                                                                                             : kind;
}

enum cabc_status cabc_check_may_replace(const char *output, enum cabc_contents contents,
                                        struct cabc_error *error)
{
    const char *kind =
        output != NULL && strcmp(output, "-") != 0 ? endangered(output, contents) : NULL;
    return kind == NULL ? CABC_OK
                        : CABC_FAIL(error, CABC_INVALID,
                                    "%s: the output would overwrite %s; name another file, or "
                                    "delete this one first",
                                    output, kind);
}

void cabc_note_kept(const struct cabc_recording_paths *kept)
{
    if (kept->meta[0] != '\0') {
        cabc_note("the earlier recording of that name is kept as %s", kept->meta);
    }
}

enum cabc_status cabc_keep_unless_simulated(const char *metadata_path, struct cabc_error *error)
{
    struct cabc_recording_paths kept = {"", ""};
    const enum cabc_status status = metadata_path != NULL && cabc_sigmf_is_recorded(metadata_path)
                                        ? cabc_recording_keep(metadata_path, &kept, error)
                                        : CABC_OK;
    cabc_note_kept(&kept);
    return status;
}

enum cabc_status cabc_check_not_terminal(const char *output, struct cabc_error *error)
{
    return output != NULL && strcmp(output, "-") == 0 && isatty(STDOUT_FILENO)
               ? CABC_FAIL(error, CABC_INVALID,
                           "binary output would garble the terminal; pipe it, or name a file")
               : CABC_OK;
}
