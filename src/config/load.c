/* Applies a configuration file, key by key. */
#include "config/config.h"
#include "config/syntax.h"

#include <libconfig.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_FILE_BYTES = 1 << 20, /* every key with its comment takes some 10 kB */
    MAX_FILES = 32,           /* with those included; ends a file that includes itself */
    KEY_BYTES = 128,
};

struct loader {
    struct cabc_config config;
    unsigned files;
    struct cabc_error error;
};

/* Where a setting stands. */
struct scope {
    const char *path;
    const char *section; /* ends in a dot, unless empty */
};

static bool load_file(struct loader *loader, const struct scope *scope);
static bool apply_group(struct loader *loader, const struct scope *scope,
                        const config_setting_t *group);

/* Puts the file and the line before the loader's message. */
static bool fail_at(struct loader *loader, const struct scope *scope,
                    const config_setting_t *setting)
{
    const struct cabc_error cause = loader->error;
    cabc_error_set(&loader->error, CABC_INVALID, "%s:%u: %s", scope->path,
                   config_setting_source_line(setting), cause.message);
    return false;
}

static bool include(struct loader *loader, const struct scope *scope,
                    const config_setting_t *setting, const char *name)
{
    if (loader->files >= MAX_FILES) {
        cabc_error_set(&loader->error, CABC_INVALID,
                       "more than %d included files; does one include itself?", MAX_FILES);
        return fail_at(loader, scope, setting);
    }
    const char *slash = strrchr(scope->path, '/');
    const int folder_length = slash == NULL || name[0] == '/' ? 0 : (int)(slash + 1 - scope->path);
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%.*s%s", folder_length, scope->path, name);
    return load_file(loader, &(struct scope){path, scope->section});
}

/* A list's items are joined by commas, as on the command line. */
static bool join_values(const config_setting_t *setting, struct cabc_text *text)
{
    const bool is_list = config_setting_is_aggregate(setting);
    const unsigned count = is_list ? (unsigned)config_setting_length(setting) : 1;
    cabc_text_append(text, "", 0);
    for (unsigned i = 0; i < count; i++) {
        const char *item =
            config_setting_get_string(is_list ? config_setting_get_elem(setting, i) : setting);
        if (item == NULL) {
            return false;
        }
        cabc_text_append(text, ",", i > 0);
        cabc_text_append(text, item, strlen(item));
    }
    return !text->failed;
}

static bool apply_value(struct loader *loader, const struct scope *scope,
                        const config_setting_t *setting, const char *key)
{
    struct cabc_text value = {0};
    bool applied = false;
    if (!join_values(setting, &value)) {
        cabc_error_set(&loader->error, CABC_INVALID, "%s needs a value, or a plain list", key);
        applied = fail_at(loader, scope, setting);
    } else if (strstr(config_setting_name(setting), CABC_SYNTAX_INCLUDE) != NULL) {
        applied = include(loader, scope, setting, value.bytes);
    } else {
        applied = cabc_config_set(&loader->config, key, value.bytes, &loader->error) == CABC_OK ||
                  fail_at(loader, scope, setting);
    }
    cabc_text_free(&value);
    return applied;
}

static bool apply_setting(struct loader *loader, const struct scope *scope,
                          const config_setting_t *setting)
{
    const bool is_group = config_setting_is_group(setting);
    char key[KEY_BYTES];
    snprintf(key, sizeof key, "%s%s%s", scope->section, config_setting_name(setting),
             is_group ? "." : "");
    for (char *dot = strchr(key, CABC_SYNTAX_DOT); dot != NULL;
         dot = strchr(dot, CABC_SYNTAX_DOT)) {
        *dot = '.';
    }
    return is_group ? apply_group(loader, &(struct scope){scope->path, key}, setting)
                    : apply_value(loader, scope, setting, key);
}

static bool apply_group(struct loader *loader, const struct scope *scope,
                        const config_setting_t *group)
{
    for (unsigned i = 0; i < (unsigned)config_setting_length(group); i++) {
        if (!apply_setting(loader, scope, config_setting_get_elem(group, i))) {
            return false;
        }
    }
    return true;
}

static void explain_syntax(struct loader *loader, const char *path, const config_t *parsed)
{
    const bool duplicate = strstr(config_error_text(parsed), "duplicate") != NULL;
    cabc_error_set(&loader->error, CABC_INVALID, "%s:%d: %s", path, config_error_line(parsed),
                   duplicate ? "this key or section appears twice; keep one"
                             : "syntax error; write `key = value;`, text in \"quotes\", decimals "
                               "with a point, and sections as `name = { ... };`");
}

static bool apply_text(struct loader *loader, const struct scope *scope, const char *prepared)
{
    config_t parsed;
    config_init(&parsed);
    bool applied = config_read_string(&parsed, prepared) == CONFIG_TRUE;
    if (applied) {
        applied = apply_group(loader, scope, config_root_setting(&parsed));
    } else {
        explain_syntax(loader, scope->path, &parsed);
    }
    config_destroy(&parsed);
    return applied;
}

static bool load_file(struct loader *loader, const struct scope *scope)
{
    struct cabc_text typed = {0};
    struct cabc_text prepared = {0};
    struct cabc_error *error = &loader->error;
    loader->files++;
    if (loader->config.loaded_count < CABC_MAX_LOADED) {
        loader->config.loaded[loader->config.loaded_count++] = cabc_identify_input(scope->path);
    }
    const bool applied =
        cabc_text_read(&typed, scope->path, MAX_FILE_BYTES, error) == CABC_OK &&
        cabc_text_normalise(&typed, scope->path, error) == CABC_OK &&
        cabc_syntax_prepare(typed.bytes, scope->path, &prepared, error) == CABC_OK &&
        apply_text(loader, scope, prepared.bytes);
    cabc_text_free(&typed);
    cabc_text_free(&prepared);
    return applied;
}

enum cabc_status cabc_config_load(struct cabc_config *config, const char *path,
                                  struct cabc_error *error)
{
    struct loader loader = {.config = *config};
    if (!load_file(&loader, &(struct scope){path, ""})) {
        return CABC_FAIL(error, CABC_INVALID, "%s", loader.error.message);
    }
    *config = loader.config;
    return CABC_OK;
}
