/* Applies a configuration file, key by key. */
#include "base/locate.h"
#include "base/numeric.h"
#include "config/config.h"
#include "config/groups.h"
#include "config/syntax.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_FILE_BYTES = 1 << 20, /* every key with its comment takes some 10 kB */
    MAX_FILES = 32,           /* with those included; ends a file that includes itself */
    KEY_BYTES = 256,
};

struct loader {
    struct cabc_config config;
    unsigned files;
    struct cabc_error error;
};

/* Where a setting stands. */
struct scope {
    struct loader *loader;
    const char *path;
    const char *section; /* ends in a dot, unless empty */
};

static bool load_file(struct scope scope);

static enum cabc_status read_file(struct loader *loader, const char *path, struct cabc_text *text,
                                  struct cabc_error *error)
{
    if (loader->files++ >= MAX_FILES) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: more than %d included files; does one include itself?", path,
                         MAX_FILES);
    }
    if (loader->config.loaded_count < CABC_MAX_LOADED) {
        loader->config.loaded[loader->config.loaded_count++] = cabc_identify_input(path);
    }
    const enum cabc_status status = cabc_text_read(text, path, MAX_FILE_BYTES, error);
    return status != CABC_OK ? status : cabc_text_normalise(text, path, error);
}

static bool find_shipped(char folder[PATH_MAX])
{
    return cabc_locate("conf/", "../share/cabc/conf/", folder);
}

/* Joins the three parts into `path`. */
static bool is_file(const char *folder, const char *name, const char *extension,
                    char path[PATH_MAX])
{
    struct stat status;
    return snprintf(path, PATH_MAX, "%s%s%s", folder, name, extension) < PATH_MAX &&
           stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

/* Looks beside the including file; in the working folder, as libconfig does; and among the
 * configurations that came with the program. The name may lack its ".cfg". If the file is nowhere,
 * gives the first of these paths. */
static const char *find_file(const char *includer, const char *name, char path[PATH_MAX])
{
    const char *slash = name[0] != '/' ? strrchr(includer, '/') : NULL;
    char beside[PATH_MAX];
    char shipped[PATH_MAX];
    snprintf(beside, sizeof beside, "%.*s", slash != NULL ? (int)(slash + 1 - includer) : 0,
             includer);
    const bool is_bare = strchr(name, '/') == NULL;
    const char *const folders[] = {beside, "", is_bare && find_shipped(shipped) ? shipped : ""};
    for (size_t i = 0; i < CABC_COUNT_OF(folders); i++) {
        if (is_file(folders[i], name, "", path) || is_file(folders[i], name, ".cfg", path)) {
            return path;
        }
    }
    return snprintf(path, PATH_MAX, "%s%s", beside, name) < PATH_MAX ? path : name;
}

static enum cabc_status read_included(void *user, const char *name, struct cabc_text *text,
                                      struct cabc_error *error)
{
    const struct scope *scope = user;
    char path[PATH_MAX];
    return read_file(scope->loader, find_file(scope->path, name, path), text, error);
}

/* A list's items are joined by commas, as on the command line. */
static bool join_values(const config_setting_t *setting, struct cabc_text *text)
{
    const char *value = config_setting_get_string(setting);
    cabc_text_append(text, value != NULL ? value : "", value != NULL ? strlen(value) : 0);
    bool plain = !config_setting_is_group(setting);
    for (int i = 0; plain && i < config_setting_length(setting); i++) {
        if (i > 0) {
            cabc_text_append(text, ",", 1);
        }
        plain = join_values(config_setting_get_elem(setting, (unsigned)i), text);
    }
    return plain && !text->failed;
}

static bool apply_value(const struct scope *scope, const config_setting_t *setting, const char *key)
{
    struct loader *loader = scope->loader;
    const struct cabc_key *known = cabc_config_find_key(key);
    const bool has_groups =
        known != NULL && known->type == CABC_KEY_GROUPS && config_setting_is_list(setting);
    struct cabc_text value = {0};
    struct cabc_error cause = {0};
    bool applied = false;
    const bool has_value =
        has_groups ? cabc_groups_write(setting, &value) : join_values(setting, &value);
    if (!has_value) {
        cabc_error_set(&cause, CABC_INVALID, "%s needs a value, or a list of %s", key,
                       has_groups ? "groups such as ({id = 1}, {id = 2})" : "values");
    } else if (cabc_syntax_is_include(setting)) {
        char path[PATH_MAX];
        applied = load_file(
            (struct scope){loader, find_file(scope->path, value.bytes, path), scope->section});
    } else {
        applied = cabc_config_set(&loader->config, key, value.bytes, &cause) == CABC_OK;
    }
    if (cause.status != CABC_OK) {
        cabc_error_set(&loader->error, CABC_INVALID, "%s:%u: %s", scope->path,
                       config_setting_source_line(setting), cause.message);
    }
    cabc_text_free(&value);
    return applied;
}

static bool apply_group(const struct scope *scope, const config_setting_t *group)
{
    bool applied = true;
    for (int i = 0; applied && i < config_setting_length(group); i++) {
        const config_setting_t *setting = config_setting_get_elem(group, (unsigned)i);
        const bool is_group = config_setting_is_group(setting);
        char key[KEY_BYTES];
        snprintf(key, sizeof key, "%s%s%s", scope->section, cabc_syntax_name(setting).text,
                 is_group ? "." : "");
        applied = is_group ? apply_group(&(struct scope){scope->loader, scope->path, key}, setting)
                           : apply_value(scope, setting, key);
    }
    return applied;
}

static bool load_file(struct scope scope)
{
    const struct cabc_syntax_source source = {scope.path, read_included, &scope};
    struct cabc_error *error = &scope.loader->error;
    struct cabc_text typed = {0};
    config_t parsed;
    config_init(&parsed);
    const bool applied = read_file(scope.loader, scope.path, &typed, error) == CABC_OK &&
                         cabc_syntax_parse(typed.bytes, &source, &parsed, error) == CABC_OK &&
                         apply_group(&scope, config_root_setting(&parsed));
    config_destroy(&parsed);
    cabc_text_free(&typed);
    return applied;
}

static enum cabc_status refuse_absent(const char *name, struct cabc_error *error)
{
    char pattern[PATH_MAX + 8];
    char names[300] = "";
    glob_t found;
    const size_t folder_length = find_shipped(pattern) ? strlen(pattern) : 0;
    snprintf(pattern + folder_length, sizeof pattern - folder_length, "*.cfg");
    if (folder_length > 0 && glob(pattern, 0, NULL, &found) == 0) {
        for (size_t i = 0; i < found.gl_pathc; i++) {
            const char *file = found.gl_pathv[i] + folder_length;
            snprintf(names + strlen(names), sizeof names - strlen(names), "%s%.*s",
                     i > 0 ? ", " : "; cabc comes with ", (int)(strlen(file) - strlen(".cfg")),
                     file);
        }
        globfree(&found);
    }
    return CABC_FAIL(error, CABC_INVALID, "%s: %s%s", name, strerror(ENOENT), names);
}

enum cabc_status cabc_config_load(struct cabc_config *config, const char *path,
                                  struct cabc_error *error)
{
    struct loader loader = {.config = *config};
    char found[PATH_MAX];
    path = find_file("", path, found);
    if (access(path, F_OK) != 0 && errno == ENOENT) {
        return refuse_absent(path, error);
    }
    if (!load_file((struct scope){&loader, path, ""})) {
        return CABC_FAIL(error, CABC_INVALID, "%s", loader.error.message);
    }
    *config = loader.config;
    return CABC_OK;
}
