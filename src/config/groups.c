#include "config/groups.h"

#include "config/syntax.h"

#include <stdio.h>
#include <string.h>

static void append(struct cabc_text *text, const char *more)
{
    cabc_text_append(text, more, strlen(more));
}

static void write_member(const char *name, const char *value, struct cabc_text *text)
{
    append(text, " ");
    append(text, name);
    append(text, " = \"");
    for (; *value != '\0'; value++) {
        const unsigned char c = (unsigned char)*value;
        char escaped[8];
        snprintf(escaped, sizeof escaped,
                 c < ' ' || c > '~' || c == '"' || c == '\\' ? "\\x%02x" : "%c", c);
        append(text, escaped);
    }
    append(text, "\";");
}

bool cabc_groups_write(const config_setting_t *list, struct cabc_text *text)
{
    bool plain = config_setting_is_list(list);
    append(text, "(");
    for (int i = 0; plain && i < config_setting_length(list); i++) {
        const config_setting_t *group = config_setting_get_elem(list, (unsigned)i);
        plain = config_setting_is_group(group);
        append(text, i > 0 ? ", {" : "{");
        for (int m = 0; plain && m < config_setting_length(group); m++) {
            const config_setting_t *member = config_setting_get_elem(group, (unsigned)m);
            const char *value = config_setting_get_string(member);
            plain = value != NULL;
            write_member(cabc_syntax_name(member).text, plain ? value : "", text);
        }
        append(text, " }");
    }
    append(text, ")");
    return plain && !text->failed;
}

/* Returns NULL on failure. Destroy `parsed` in either case. */
static const config_setting_t *parse_list(const char *typed, const char *label, config_t *parsed,
                                          struct cabc_error *error)
{
    struct cabc_text text = {0};
    append(&text, "list = ");
    append(&text, typed);
    config_init(parsed);
    const struct cabc_syntax_source source = {.name = label};
    const enum cabc_status status = text.failed
                                        ? CABC_OUT_OF_MEMORY(error)
                                        : cabc_syntax_parse(text.bytes, &source, parsed, error);
    cabc_text_free(&text);
    return status == CABC_OK ? config_lookup(parsed, "list") : NULL;
}

enum cabc_status cabc_groups_parse(const char *typed, const char *label, struct cabc_groups *groups,
                                   struct cabc_error *error)
{
    config_t parsed;
    struct cabc_text text = {0};
    const config_setting_t *list = parse_list(typed, label, &parsed, error);
    enum cabc_status status = CABC_OK;
    if (list == NULL) {
        status = CABC_INVALID;
    } else if (config_setting_length(config_root_setting(&parsed)) > 1 ||
               !cabc_groups_write(list, &text)) {
        status = CABC_FAIL(error, CABC_INVALID,
                           "%s must be a count, or groups such as ({id = 1}, {id = 2})", label);
    } else if (text.length >= sizeof groups->text) {
        status = CABC_FAIL(error, CABC_INVALID,
                           "%s holds at most %zu bytes; set what the groups share outside them",
                           label, sizeof groups->text - 1);
    } else {
        *groups = (struct cabc_groups){.count = config_setting_length(list), .listed = true};
        memcpy(groups->text, text.bytes, text.length);
    }
    cabc_text_free(&text);
    config_destroy(&parsed);
    return status;
}

enum cabc_status cabc_groups_visit(const struct cabc_groups *groups, size_t index,
                                   cabc_member_visitor *visit, void *user, struct cabc_error *error)
{
    if (!groups->listed || index >= (size_t)groups->count) {
        return CABC_OK;
    }
    config_t parsed;
    const config_setting_t *list = parse_list(groups->text, "", &parsed, error);
    const config_setting_t *group =
        list != NULL ? config_setting_get_elem(list, (unsigned)index) : NULL;
    enum cabc_status status = group != NULL ? CABC_OK : CABC_FAILED;
    for (int i = 0; status == CABC_OK && i < config_setting_length(group); i++) {
        const config_setting_t *member = config_setting_get_elem(group, (unsigned)i);
        status =
            visit(user, cabc_syntax_name(member).text, config_setting_get_string(member), error);
    }
    config_destroy(&parsed);
    return status;
}
