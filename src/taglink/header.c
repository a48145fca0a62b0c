#include "taglink/header.h"

#include "base/numeric.h"

/* The chances, beforehand, that the symbols are a header that no hint foresaw, and no header. */
static const float UNFORESEEN = 0.2f;
static const float NO_HEADER = 0.05f;

/* A candidate this many nats behind the best adds nothing to a sum. */
static const float NEGLIGIBLE = 12;

void cabc_tag_header_table_init(struct cabc_tag_header_table *table)
{
    for (unsigned value = 0; value < CABC_TAG_HEADER_VALUES; value++) {
        table->word[value] = cabc_tag_header_word((uint16_t)value);
    }
}

/* The log likelihood of every pattern of eight symbols, the first in the top bit. */
static void score_bytes(const float *llr, float scores[256])
{
    scores[0] = 0;
    for (size_t i = 0; i < 8; i++) {
        scores[0] += llr[i] / 2;
    }
    for (size_t bit = 0; bit < 8; bit++) {
        for (size_t byte = 0; byte < 1U << bit; byte++) {
            scores[byte + (1U << bit)] = scores[byte] - llr[7 - bit];
        }
    }
}

/* The same for symbols that are each +1 or -1 at random. */
static float score_random(const float llr[CABC_TAG_HEADER_SYMBOLS])
{
    float sum = 0;
    float product = 1;
    for (size_t i = 0; i < CABC_TAG_HEADER_SYMBOLS; i++) {
        sum += fabsf(llr[i]) / 2;
        product *= (1 + expf(-fabsf(llr[i]))) / 2;
    }
    return sum + logf(product);
}

struct cabc_tag_header cabc_tag_read_header(const struct cabc_tag_header_table *table,
                                            const float llr[CABC_TAG_HEADER_SYMBOLS],
                                            float upright_llr, const struct cabc_tag_hints *hints)
{
    float early[256];
    float late[256];
    score_bytes(llr, early);
    score_bytes(llr + 8, late);
    const float unforeseen = UNFORESEEN / CABC_TAG_HEADER_VALUES;
    float bonus[CABC_TAG_HEADER_VALUES] = {0};
    for (size_t i = 0; i < hints->count; i++) {
        bonus[hints->value[i]] =
            logf(expf(bonus[hints->value[i]]) + hints->probability[i] / unforeseen);
    }

    /* Inverting the symbols negates a score, so each value stands for the better of its two signs.
     */
    float lean[CABC_TAG_HEADER_VALUES];
    struct cabc_tag_header best = {0};
    float best_score = -INFINITY;
    for (unsigned value = 0; value < CABC_TAG_HEADER_VALUES; value++) {
        lean[value] =
            early[table->word[value] >> 8] + late[table->word[value] & 0xff] + upright_llr / 2;
        if (fabsf(lean[value]) + bonus[value] > best_score) {
            best_score = fabsf(lean[value]) + bonus[value];
            best.value = value;
        }
    }
    float by_sign[2] = {expf(-NEGLIGIBLE), expf(-NEGLIGIBLE)};
    for (unsigned value = 0; value < CABC_TAG_HEADER_VALUES; value++) {
        const float behind = best_score - fabsf(lean[value]) - bonus[value];
        if (behind < NEGLIGIBLE) {
            by_sign[lean[value] < 0] += expf(-behind);
        }
    }
    const float either_sign = fabsf(upright_llr) / 2 + log1pf(expf(-fabsf(upright_llr)));
    const float none = NO_HEADER / unforeseen *
                       expf(CABC_MIN(score_random(llr) + either_sign - best_score, NEGLIGIBLE));
    best.probability = 1 / (by_sign[0] + by_sign[1] + none);
    const float inverted_if_none =
        none / (1 + expf(CABC_CLAMP(upright_llr, -NEGLIGIBLE, NEGLIGIBLE)));
    best.upright_llr =
        logf((by_sign[0] + none - inverted_if_none) / (by_sign[1] + inverted_if_none));
    best.inverted = lean[best.value] < 0;
    best.evidence = logf((by_sign[0] + by_sign[1]) * NO_HEADER / (none + CABC_TINY));
    return best;
}
