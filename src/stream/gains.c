#include "stream/gains.h"

#include "base/number.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

struct cabc_gains_text cabc_gains_text(const struct cabc_gains *gains)
{
    struct cabc_gains_text list = {""};
    for (size_t i = 0; i < gains->count; i++) {
        const size_t used = strlen(list.text);
        snprintf(list.text + used, sizeof list.text - used, "%s%s=%s", i > 0 ? "," : "",
                 gains->stage[i].name,
                 cabc_format_number(round(100 * gains->stage[i].db) / 100).text);
    }
    return list;
}
