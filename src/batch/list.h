/* The lists that a sweep takes: values and first:step:last ranges, joined by commas. */
#ifndef CABC_BATCH_LIST_H
#define CABC_BATCH_LIST_H

#include "base/error.h"

#define CABC_MAX_LIST 1000
#define CABC_MAX_POINTS 100000

typedef enum cabc_status cabc_list_visitor(const char *value, void *user, struct cabc_error *error);

/* Hands over each value in turn as text, up to CABC_MAX_LIST of them. `label` is for messages. */
enum cabc_status cabc_list_visit(const char *list, const char *label, cabc_list_visitor *visit,
                                 void *user, struct cabc_error *error);

/* Refuses more than CABC_MAX_POINTS. */
enum cabc_status cabc_check_point_count(double count, struct cabc_error *error);

#endif
