/* The value of a key that is a count, or a list of groups: ( { id = 3; }, { id = 4; } ). */
#ifndef CABC_CONFIG_GROUPS_H
#define CABC_CONFIG_GROUPS_H

#include "base/text.h"
#include "config/key.h"

struct config_setting_t;

/* Appends libconfig's list in the form that cabc_groups_parse takes. Returns false unless each of
 * its items is a group of plain values. */
bool cabc_groups_write(const struct config_setting_t *list, struct cabc_text *text);

/* Takes a list as typed. `label` is for messages. */
enum cabc_status cabc_groups_parse(const char *typed, const char *label, struct cabc_groups *groups,
                                   struct cabc_error *error);

typedef enum cabc_status cabc_member_visitor(void *user, const char *name, const char *value,
                                             struct cabc_error *error);

/* Calls `visit` on each member of one group, until it fails. */
enum cabc_status cabc_groups_visit(const struct cabc_groups *groups, size_t index,
                                   cabc_member_visitor *visit, void *user,
                                   struct cabc_error *error);

#endif
