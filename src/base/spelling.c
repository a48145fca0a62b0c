#include "base/spelling.h"

#include "base/numeric.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

enum {
    MAX_LETTERS = 64
};

static bool same_letter(char a, char b)
{
    return strncasecmp(&a, &b, 1) == 0;
}

size_t cabc_edit_distance(const char *typed, const char *name)
{
    const size_t rows = strnlen(typed, MAX_LETTERS);
    const size_t columns = strnlen(name, MAX_LETTERS);
    uint8_t cost[MAX_LETTERS + 1][MAX_LETTERS + 1] = {{0}};
    for (size_t i = 0; i <= MAX_LETTERS; i++) {
        cost[i][0] = (uint8_t)i;
        cost[0][i] = (uint8_t)i;
    }
    for (size_t i = 1; i <= rows; i++) {
        for (size_t j = 1; j <= columns; j++) {
            int best = cost[i - 1][j - 1] + !same_letter(typed[i - 1], name[j - 1]);
            best = CABC_MIN(best, CABC_MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(typed[i - 1], name[j - 2]) &&
                same_letter(typed[i - 2], name[j - 1])) {
                best = CABC_MIN(best, cost[i - 2][j - 2] + 1);
            }
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[rows][columns];
}
