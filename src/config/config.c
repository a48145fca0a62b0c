/* Finds a key among the sections' tables, and sets it. */
#include "config/config.h"

#include "base/error.h"
#include "base/numeric.h"
#include "base/spelling.h"
#include "config/groups.h"
#include "config/value.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SECTION(name)                                                                              \
    {                                                                                              \
        cabc_##name##_keys, offsetof(struct cabc_config, name)                                     \
    }

static const struct section {
    const struct cabc_key *keys;
    size_t offset;
} sections[] = {
    SECTION(general), SECTION(wifi),   SECTION(ofdm),    SECTION(carrier),
    SECTION(tag),     SECTION(source), SECTION(channel), SECTION(radio),
    SECTION(input),   SECTION(rx),     SECTION(output),  SECTION(ber),
};

/* A key, with its places in struct cabc_config. Past the last key, `key` is NULL. */
struct slot {
    const struct cabc_key *key;
    size_t section;
    size_t index; /* into `given` */
};

static struct slot first_slot(void)
{
    return (struct slot){.key = sections[0].keys};
}

static struct slot next_slot(struct slot slot)
{
    slot.index++;
    slot.key++;
    while (slot.key != NULL && slot.key->name == NULL) {
        slot.section++;
        slot.key = slot.section < CABC_COUNT_OF(sections) ? sections[slot.section].keys : NULL;
    }
    return slot;
}

static size_t offset_of(struct slot slot)
{
    return sections[slot.section].offset + slot.key->offset;
}

static struct slot find_slot(const char *name)
{
    struct slot slot = first_slot();
    while (slot.key != NULL && strcmp(slot.key->name, name) != 0) {
        slot = next_slot(slot);
    }
    return slot;
}

static const char *without_section(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot == NULL ? name : dot + 1;
}

/* Leaving out a unit, as in "freq" or "freq_hz" for "freq_mhz", counts as one mistake. */
static size_t mistakes_between(const char *typed, const char *name)
{
    const char *unit = strrchr(name, '_');
    char stem[64];
    snprintf(stem, sizeof stem, "%.*s", unit == NULL ? (int)sizeof stem : (int)(unit - name), name);
    const size_t with_unit = cabc_edit_distance(typed, name);
    const size_t without_unit = cabc_edit_distance(typed, stem) + 1;
    return CABC_MIN(with_unit, without_unit);
}

/* The right name in the wrong section counts as two mistakes. */
static const char *nearest_key(const char *typed)
{
    const char *nearest = "";
    size_t fewest = SIZE_MAX;
    for (struct slot slot = first_slot(); slot.key != NULL; slot = next_slot(slot)) {
        const char *name = slot.key->name;
        const size_t in_full = mistakes_between(typed, name);
        const size_t moved = mistakes_between(without_section(typed), without_section(name)) + 2;
        if (CABC_MIN(in_full, moved) < fewest) {
            fewest = CABC_MIN(in_full, moved);
            nearest = name;
        }
    }
    return nearest;
}

static enum cabc_status store(struct cabc_config *config, struct slot slot,
                              const struct cabc_typed_value *typed, struct cabc_error *error)
{
    const enum cabc_status status =
        cabc_value_parse(slot.key, typed, (char *)config + offset_of(slot), error);
    if (status == CABC_OK) {
        config->given[slot.index] = true;
    }
    return status;
}

/* A tag's group names the keys tag.NAME and channel.tag_NAME, in short or in full. */
static enum cabc_status set_tag_member(void *config, const char *name, const char *value,
                                       struct cabc_error *error)
{
    static const char *const prefixes[] = {"tag.", "channel.tag_", "channel.", ""};
    for (size_t i = 0; i < CABC_COUNT_OF(prefixes); i++) {
        char key[160];
        snprintf(key, sizeof key, "%s%s", prefixes[i], name);
        const struct slot slot = find_slot(key);
        if (slot.key != NULL &&
            (strstr(key, "tag.") == key || strstr(key, "channel.tag_") == key)) {
            return store(config, slot, &(struct cabc_typed_value){name, value, false}, error);
        }
    }
    return CABC_FAIL(error, CABC_INVALID,
                     "unknown setting \"%.80s\"; a tag takes each NAME of the keys tag.NAME and "
                     "channel.tag_NAME",
                     name);
}

enum cabc_status cabc_config_apply_tag(struct cabc_config *config, size_t index,
                                       struct cabc_error *error)
{
    struct cabc_error cause;
    return cabc_groups_visit(&config->channel.tags, index, set_tag_member, config, &cause) ==
                   CABC_OK
               ? CABC_OK
               : CABC_FAIL(error, CABC_INVALID, "channel.tags, group %zu: %s", index + 1,
                           cause.message);
}

/* Tries every group on a configuration of its own. */
static enum cabc_status check_tags(struct slot slot, const struct cabc_typed_value *typed,
                                   struct cabc_error *error)
{
    struct cabc_config trial = {0};
    enum cabc_status status = store(&trial, slot, typed, error);
    for (size_t i = 0; status == CABC_OK && i < (size_t)trial.channel.tags.count; i++) {
        status = cabc_config_apply_tag(&trial, i, error);
    }
    return status;
}

static enum cabc_status set(struct cabc_config *config, const char *key,
                            const struct cabc_typed_value *typed, struct cabc_error *error)
{
    const struct slot slot = find_slot(key);
    if (slot.key == NULL) {
        return CABC_FAIL(error, CABC_INVALID,
                         "unknown key \"%.80s\"; the nearest is %s, and `cabc config` lists all",
                         key, nearest_key(key));
    }
    if (slot.key->type == CABC_KEY_GROUPS && check_tags(slot, typed, error) != CABC_OK) {
        return CABC_INVALID;
    }
    return store(config, slot, typed, error);
}

static void set_default(struct cabc_config *config, struct slot slot)
{
    if (slot.key->fallback != NULL) {
        const struct cabc_typed_value typed = {slot.key->name, slot.key->fallback, false};
        cabc_value_parse(slot.key, &typed, (char *)config + offset_of(slot), NULL);
    }
}

void cabc_config_init(struct cabc_config *config)
{
    memset(config, 0, sizeof *config);
    for (struct slot slot = first_slot(); slot.key != NULL; slot = next_slot(slot)) {
        set_default(config, slot);
    }
}

void cabc_config_unset(struct cabc_config *config, const char *key)
{
    const struct slot slot = find_slot(key);
    if (slot.key != NULL) {
        memset((char *)config + offset_of(slot), 0, cabc_value_bytes(slot.key));
        set_default(config, slot);
        config->given[slot.index] = false;
    }
}

struct cabc_config *cabc_config_create(struct cabc_error *error)
{
    struct cabc_config *config = malloc(sizeof *config);
    if (config == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    cabc_config_init(config);
    return config;
}

void cabc_config_destroy(struct cabc_config *config)
{
    free(config);
}

enum cabc_status cabc_config_set(struct cabc_config *config, const char *key, const char *value,
                                 struct cabc_error *error)
{
    return set(config, key, &(struct cabc_typed_value){key, value, false}, error);
}

enum cabc_status cabc_config_set_from_flag(struct cabc_config *config, const char *key,
                                           const char *flag, const char *value,
                                           struct cabc_error *error)
{
    return set(config, key, &(struct cabc_typed_value){flag, value, true}, error);
}

enum cabc_status cabc_config_assign(struct cabc_config *config, const char *assignment,
                                    struct cabc_error *error)
{
    const char *equals = strchr(assignment, '=');
    if (equals == NULL) {
        return CABC_FAIL(error, CABC_INVALID, "\"%.80s\" has no value; write key=value",
                         assignment);
    }
    char key[128];
    const char *start = assignment + strspn(assignment, " ");
    const char *end = equals;
    while (end > start && end[-1] == ' ') {
        end--;
    }
    snprintf(key, sizeof key, "%.*s", (int)(end - start), start);

    /* Quotes come along when a line is copied from a configuration file. */
    const char *value = equals + 1 + (end < equals ? strspn(equals + 1, " ") : 0);
    const size_t length = strlen(value);
    char unquoted[CABC_TEXT_BYTES];
    if (length >= 2 && length <= sizeof unquoted && value[0] == '"' && value[length - 1] == '"') {
        snprintf(unquoted, sizeof unquoted, "%.*s", (int)length - 2, value + 1);
        value = unquoted;
    }
    return cabc_config_set(config, key, value, error);
}

bool cabc_config_given(const struct cabc_config *config, const char *key)
{
    const struct slot slot = find_slot(key);
    return slot.key != NULL && config->given[slot.index];
}

const struct cabc_key *cabc_config_key_at(size_t index)
{
    struct slot slot = first_slot();
    while (slot.key != NULL && slot.index < index) {
        slot = next_slot(slot);
    }
    return slot.key;
}

const struct cabc_key *cabc_config_find_key(const char *name)
{
    return find_slot(name).key;
}

const void *cabc_config_field(const struct cabc_config *config, const char *key)
{
    const struct slot slot = find_slot(key);
    return slot.key == NULL ? NULL : (const char *)config + offset_of(slot);
}

bool cabc_config_allows_hz(const char *key, double hz)
{
    const struct cabc_key *found = cabc_config_find_key(key);
    return found != NULL && hz / 1e6 >= found->min && hz / 1e6 <= found->max;
}

bool cabc_config_describes_signal(const char *key)
{
    static const char *const starts[] = {"waveform",         "wifi.bandwidth_mhz", "ofdm.",
                                         "carrier.",         "tag.spreading",      "input.swap_iq",
                                         "input.offset_mhz", "input.gain_db"};
    bool found = false;
    for (size_t i = 0; i < CABC_COUNT_OF(starts); i++) {
        found = found || strncmp(key, starts[i], strlen(starts[i])) == 0;
    }
    return found;
}
