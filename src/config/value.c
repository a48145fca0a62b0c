#include "config/value.h"

#include "base/number.h"
#include "base/numeric.h"
#include "config/groups.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const double HZ_PER_MHZ = 1e6;

/* How many choices from the first on are one word with a number that counts up, like mcs0, mcs1. */
static size_t numbered_run(const char *const *choices)
{
    const size_t letters = strcspn(choices[0], "0123456789");
    size_t count = 1;
    while (letters > 0 && choices[count] != NULL &&
           strncmp(choices[count], choices[0], letters) == 0 &&
           strtoul(choices[count] + letters, NULL, 10) == count) {
        count++;
    }
    return count;
}

static void list_choices(const char *const *choices, char *text, size_t size)
{
    text[0] = '\0';
    for (size_t i = 0, run = 0; choices[i] != NULL; i += run) {
        run = numbered_run(choices + i);
        const char *separator = i == 0 ? "" : choices[i + run] == NULL ? " or " : ", ";
        const size_t used = strlen(text);
        snprintf(text + used, size - used, "%s%s%s%s", separator, choices[i], run > 1 ? " to " : "",
                 run > 1 ? choices[i + run - 1] : "");
    }
}

struct cabc_allowed_text cabc_value_allowed(const struct cabc_key *key)
{
    struct cabc_allowed_text allowed;
    if (key->choices != NULL) {
        list_choices(key->choices, allowed.text, sizeof allowed.text);
    } else if (key->type == CABC_KEY_BOOL) {
        snprintf(allowed.text, sizeof allowed.text, "true or false");
    } else if (key->type == CABC_KEY_TEXT) {
        snprintf(allowed.text, sizeof allowed.text, "text of up to %.0f bytes", key->max);
    } else {
        snprintf(allowed.text, sizeof allowed.text, "%s to %s%s", cabc_format_number(key->min).text,
                 cabc_format_number(key->max).text,
                 key->type == CABC_KEY_GROUPS ? ", or as many groups" : "");
    }
    return allowed;
}

static enum cabc_status refuse(const struct cabc_key *key, const struct cabc_typed_value *typed,
                               const char *kind, struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_INVALID, "%s must be %s%s, not \"%.80s\"", typed->label, kind,
                     cabc_value_allowed(key).text, typed->text);
}

/* In any letter case, with _ for -, and with 12.0 for 12. */
static bool is_choice(const char *text, const char *choice)
{
    double typed_number = 0;
    double choice_number = 0;
    if (cabc_parse_number(text, &typed_number) && cabc_parse_number(choice, &choice_number)) {
        return typed_number == choice_number;
    }
    text += strspn(text, " \t");
    for (; *choice != '\0'; text++, choice++) {
        if (strncasecmp(text, choice, 1) != 0 && !(*text == '_' && *choice == '-')) {
            return false;
        }
    }
    return text[strspn(text, " \t")] == '\0';
}

static int find_choice(const char *const *choices, const char *text)
{
    for (int i = 0; choices[i] != NULL; i++) {
        if (is_choice(text, choices[i])) {
            return i;
        }
    }
    return -1;
}

static enum cabc_status parse_bool(const struct cabc_key *key, const struct cabc_typed_value *typed,
                                   bool *field, struct cabc_error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1", NULL};
    const int word = find_choice(words, typed->text);
    if (word < 0) {
        return refuse(key, typed, "", error);
    }
    *field = word % 2 == 1;
    return CABC_OK;
}

static enum cabc_status parse_choice(const struct cabc_key *key,
                                     const struct cabc_typed_value *typed, void *field,
                                     struct cabc_error *error)
{
    const int choice = find_choice(key->choices, typed->text);
    if (choice < 0) {
        return refuse(key, typed, "", error);
    }
    memcpy(field, &choice, sizeof choice);
    return CABC_OK;
}

static bool in_range(const struct cabc_key *key, double value)
{
    return value >= key->min && value <= key->max;
}

static enum cabc_status parse_integer(const struct cabc_key *key,
                                      const struct cabc_typed_value *typed, int64_t *field,
                                      struct cabc_error *error)
{
    const bool listed = key->choices != NULL;
    double value = 0;
    if (!cabc_parse_number(typed->text, &value) || value != floor(value) || !in_range(key, value) ||
        (listed && find_choice(key->choices, typed->text) < 0)) {
        return refuse(key, typed, listed ? "" : "a whole number from ", error);
    }
    *field = (int64_t)value;
    return CABC_OK;
}

static enum cabc_status parse_real(const struct cabc_key *key, const struct cabc_typed_value *typed,
                                   double *field, struct cabc_error *error)
{
    double value = 0;
    if (!cabc_parse_number(typed->text, &value) || !in_range(key, value)) {
        return refuse(key, typed, "a number from ", error);
    }
    *field = value;
    return CABC_OK;
}

static enum cabc_status parse_mhz(const struct cabc_key *key, const struct cabc_typed_value *typed,
                                  double *field, struct cabc_error *error)
{
    double hz = 0;
    if (!cabc_parse_mhz(typed->text, &hz)) {
        return refuse(key, typed, "a number of MHz from ", error);
    }
    const double mhz = hz / HZ_PER_MHZ;
    if (in_range(key, mhz)) {
        *field = hz;
        return CABC_OK;
    }
    if (fabs(mhz) > fabs(key->max) && in_range(key, mhz / HZ_PER_MHZ)) {
        return CABC_FAIL(error, CABC_INVALID, "%s is in MHz, and %.80s looks like Hz; write %s",
                         typed->label, typed->text, cabc_format_number(mhz / HZ_PER_MHZ).text);
    }
    return refuse(key, typed, "a number of MHz from ", error);
}

static enum cabc_status parse_hz(const struct cabc_key *key, const struct cabc_typed_value *typed,
                                 double *field, struct cabc_error *error)
{
    double hz = 0;
    const bool is_number = cabc_parse_hz(typed->text, &hz);
    if (is_number && in_range(key, hz / HZ_PER_MHZ)) {
        *field = hz;
        return CABC_OK;
    }
    if (is_number && in_range(key, hz)) {
        return CABC_FAIL(error, CABC_INVALID, "%s is in Hz, and %.80s looks like MHz; write %sM",
                         typed->label, typed->text, cabc_format_number(hz).text);
    }
    return CABC_FAIL(error, CABC_INVALID, "%s must be a number of Hz from %s to %s, not \"%.80s\"",
                     typed->label, cabc_format_si(key->min * HZ_PER_MHZ).text,
                     cabc_format_si(key->max * HZ_PER_MHZ).text, typed->text);
}

static enum cabc_status parse_text(const struct cabc_key *key, const struct cabc_typed_value *typed,
                                   char *field, struct cabc_error *error)
{
    const size_t length = strlen(typed->text);
    const size_t most = (size_t)CABC_MIN(key->max, CABC_TEXT_BYTES - 1);
    if (length > most) {
        return CABC_FAIL(error, CABC_INVALID, "%s holds at most %zu bytes, not %zu; shorten it",
                         typed->label, most, length);
    }
    memmove(field, typed->text, length);
    memset(field + length, 0, CABC_TEXT_BYTES - length);
    return CABC_OK;
}

static enum cabc_status parse_groups(const struct cabc_key *key,
                                     const struct cabc_typed_value *typed,
                                     struct cabc_groups *field, struct cabc_error *error)
{
    struct cabc_groups groups = {0};
    const bool is_list = strpbrk(typed->text, "([{") != NULL;
    enum cabc_status status = is_list ? cabc_groups_parse(typed->text, typed->label, &groups, error)
                                      : parse_integer(key, typed, &groups.count, error);
    if (status == CABC_OK && !in_range(key, (double)groups.count)) {
        status = refuse(key, typed, "", error);
    }
    if (status == CABC_OK) {
        *field = groups;
    }
    return status;
}

enum cabc_status cabc_value_parse(const struct cabc_key *key, const struct cabc_typed_value *typed,
                                  void *field, struct cabc_error *error)
{
    switch (key->type) {
    case CABC_KEY_BOOL:
        return parse_bool(key, typed, field, error);
    case CABC_KEY_INTEGER:
        return parse_integer(key, typed, field, error);
    case CABC_KEY_REAL:
        return parse_real(key, typed, field, error);
    case CABC_KEY_MHZ:
        return typed->in_hz ? parse_hz(key, typed, field, error)
                            : parse_mhz(key, typed, field, error);
    case CABC_KEY_CHOICE:
        return parse_choice(key, typed, field, error);
    case CABC_KEY_GROUPS:
        return parse_groups(key, typed, field, error);
    default:
        return parse_text(key, typed, field, error);
    }
}

size_t cabc_value_bytes(const struct cabc_key *key)
{
    static const size_t bytes[] = {
        [CABC_KEY_BOOL] = sizeof(bool),
        [CABC_KEY_INTEGER] = sizeof(int64_t),
        [CABC_KEY_REAL] = sizeof(double),
        [CABC_KEY_MHZ] = sizeof(double),
        [CABC_KEY_CHOICE] = sizeof(int),
        [CABC_KEY_TEXT] = CABC_TEXT_BYTES,
        [CABC_KEY_GROUPS] = sizeof(struct cabc_groups),
    };
    return bytes[key->type];
}
