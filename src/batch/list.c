#include "batch/list.h"

#include "base/number.h"
#include "base/numeric.h"

#include <stdlib.h>
#include <string.h>

#define SEPARATORS ", \t"

struct walk {
    const char *label;
    cabc_list_visitor *visit;
    void *user;
    size_t count;
};

static enum cabc_status take(struct walk *walk, const char *value, struct cabc_error *error)
{
    if (walk->count++ == CABC_MAX_LIST) {
        return CABC_FAIL(error, CABC_INVALID, "%s has over %d values; take a larger step",
                         walk->label, CABC_MAX_LIST);
    }
    return walk->visit(value, walk->user, error);
}

static enum cabc_status take_range(struct walk *walk, const char *item, double first, double step,
                                   double last, struct cabc_error *error)
{
    /* Steps such as 0.1 are inexact, so values are put on a fine decimal grid. */
    const double per_unit = 1e9;
    const double steps = first == last ? 0 : (last - first) / step + 1 / per_unit;
    if (step == 0 || (first != last && steps < 1)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: the step of \"%s\" does not lead from %g to %g; a range is "
                         "first:step:last, as in 0:2:20",
                         walk->label, item, first, last);
    }
    enum cabc_status status = CABC_OK;
    for (size_t i = 0; (double)i <= steps && status == CABC_OK; i++) {
        /* Adding zero turns -0 into 0. */
        const double value = round((first + (double)i * step) * per_unit) / per_unit + 0.0;
        status = take(walk, cabc_format_number(value).text, error);
    }
    return status;
}

/* Anything but first:last and first:step:last is one value. */
static enum cabc_status take_item(struct walk *walk, const char *item, struct cabc_error *error)
{
    double parts[3];
    size_t count = 1;
    const char *rest = cabc_scan_number(item, &parts[0]);
    while (rest != NULL && *rest == ':' && count < CABC_COUNT_OF(parts)) {
        rest = cabc_scan_number(rest + 1, &parts[count++]);
    }
    if (rest == NULL || *rest != '\0' || count == 1) {
        return take(walk, item, error);
    }
    return take_range(walk, item, parts[0], count == 3 ? parts[1] : 1, parts[count - 1], error);
}

enum cabc_status cabc_list_visit(const char *list, const char *label, cabc_list_visitor *visit,
                                 void *user, struct cabc_error *error)
{
    if (list[strspn(list, SEPARATORS)] == '\0') {
        return CABC_FAIL(error, CABC_INVALID, "%s is empty; give it a value", label);
    }
    char *text = strdup(list);
    if (text == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    struct walk walk = {label, visit, user, 0};
    enum cabc_status status = CABC_OK;
    char *rest = NULL;
    for (const char *item = strtok_r(text, SEPARATORS, &rest); item != NULL && status == CABC_OK;
         item = strtok_r(NULL, SEPARATORS, &rest)) {
        status = take_item(&walk, item, error);
    }
    free(text);
    return status;
}

enum cabc_status cabc_check_point_count(double count, struct cabc_error *error)
{
    if (count > CABC_MAX_POINTS) {
        return CABC_FAIL(error, CABC_INVALID,
                         "the lists make %.0f points, and the limit is %d; split the sweep", count,
                         CABC_MAX_POINTS);
    }
    return CABC_OK;
}
