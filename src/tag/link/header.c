#include "tag/link/header.h"

#include "base/numeric.h"

/* The prior probabilities of a header that no hint foresaw, and of no header at all. */
static const float UNFORESEEN = 0.2f;
static const float NO_HEADER = 0.05f;

/* A candidate this many nats behind the best adds nothing to a sum. */
static const float NEGLIGIBLE = 12;

/* The code is systematic: once the mask is taken off, the value lies from this bit up. */
static const unsigned VALUE_SHIFT = 5;

bool cabc_tag_place_of(unsigned value, struct cabc_tag_place *place)
{
    const unsigned index = value % CABC_TAG_PARITY_STEP;
    for (unsigned size = 0; size < CABC_TAG_SIZES; size++) {
        if (index < cabc_tag_size_place(size) + cabc_tag_blocks_of(size)) {
            *place = (struct cabc_tag_place){value / CABC_TAG_PARITY_STEP, size,
                                             index - cabc_tag_size_place(size)};
            return true;
        }
    }
    return false;
}

void cabc_tag_hint(struct cabc_tag_hints *hints, struct cabc_tag_place place, float probability)
{
    hints->value[hints->count] = (uint16_t)cabc_tag_value_of(place);
    hints->probability[hints->count++] = probability;
}

void cabc_tag_hint_at_starts(struct cabc_tag_hints *hints, struct cabc_tag_place last,
                             float probability)
{
    cabc_tag_hint(hints, (struct cabc_tag_place){last.parity, last.size, 0}, 0.45f * probability);
    for (unsigned size = 0; size < CABC_TAG_SIZES; size++) {
        cabc_tag_hint(hints, (struct cabc_tag_place){!last.parity, size, 0},
                      (size == last.size ? 0.45f : 0.025f) * probability);
    }
}

float cabc_tag_header_prior(const struct cabc_tag_hints *hints, unsigned value)
{
    float prior = UNFORESEEN / CABC_TAG_HEADER_VALUES;
    for (size_t i = 0; i < hints->count; i++) {
        prior += hints->value[i] == value ? hints->probability[i] : 0;
    }
    return prior;
}

void cabc_tag_header_table_init(struct cabc_tag_header_table *table)
{
    for (unsigned value = 0; value < CABC_TAG_HEADER_VALUES; value++) {
        table->word[value] = cabc_tag_header_word((uint16_t)value);
    }
}

/* The log likelihood of every pattern of eight symbols, the first in the top bit, plus `base`. */
static void score_bytes(const float *llr, float base, float scores[256])
{
    scores[0] = base;
    for (size_t i = 0; i < 8; i++) {
        scores[0] += llr[i] / 2;
    }
#pragma GCC unroll 8
    for (size_t bit = 0; bit < 8; bit++) {
        const float loss = llr[7 - bit];
        for (size_t byte = 0; byte < 1U << bit; byte++) {
            scores[byte + (1U << bit)] = scores[byte] - loss;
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

/* The likeliest header so far, and the likelihoods of all, relative to it, for either sign. */
struct ranking {
    struct cabc_tag_header best;
    float best_score;
    float by_sign[2];
};

/* Inverting the symbols negates `correlation`, so each value is ranked with the better of its two
 * signs. */
static inline void rank(struct ranking *ranking, unsigned value, float correlation, float log_prior)
{
    const float ahead = fabsf(correlation) + log_prior - ranking->best_score;
    if (ahead > 0) {
        const float shrink = expf(-CABC_MIN(ahead, NEGLIGIBLE));
        ranking->by_sign[0] *= shrink;
        ranking->by_sign[1] *= shrink;
        ranking->best_score = fabsf(correlation) + log_prior;
        ranking->best = (struct cabc_tag_header){.value = value, .inverted = correlation < 0};
    }
    if (ahead > -NEGLIGIBLE) {
        ranking->by_sign[correlation < 0] += ahead > 0 ? 1 : expf(ahead);
    }
}

/* Headers differ in four places or more. So if the symbols spell one and none of them is in doubt,
 * no other comes near, and none need be scored. */
static bool rank_if_error_free(struct ranking *ranking, const struct cabc_tag_header_table *table,
                               const float *llr, float upright_llr,
                               const struct cabc_tag_hints *hints)
{
    unsigned word = 0;
    float least = INFINITY;
    float sum = 0;
    for (size_t i = 0; i < CABC_TAG_HEADER_SYMBOLS; i++) {
        word = word << 1 | (llr[i] < 0);
        least = CABC_MIN(least, fabsf(llr[i]));
        sum += fabsf(llr[i]) / 2;
    }
    const unsigned value = (word ^ table->word[0]) >> VALUE_SHIFT & (CABC_TAG_HEADER_VALUES - 1);
    if (table->word[value] != word || upright_llr < 0 ||
        4 * least < NEGLIGIBLE - logf(UNFORESEEN / CABC_TAG_HEADER_VALUES)) {
        return false;
    }
    rank(ranking, value, sum + upright_llr / 2, logf(cabc_tag_header_prior(hints, value)));
    return true;
}

static void rank_all(struct ranking *ranking, const struct cabc_tag_header_table *table,
                     const float *llr, float upright_llr, const struct cabc_tag_hints *hints)
{
    float early[256];
    float late[256];
    score_bytes(llr, upright_llr / 2, early);
    score_bytes(llr + 8, 0, late);

    /* A hinted value is ranked twice, which adds its two chances. */
    for (size_t i = 0; i < hints->count; i++) {
        const unsigned word = table->word[hints->value[i]];
        rank(ranking, hints->value[i], early[word >> 8] + late[word & 0xff],
             logf(hints->probability[i]));
    }
    const float unforeseen = logf(UNFORESEEN / CABC_TAG_HEADER_VALUES);
    float most_late = 0;
    for (size_t i = 8; i < CABC_TAG_HEADER_SYMBOLS; i++) {
        most_late += fabsf(llr[i]) / 2;
    }
    /* A group of values shares the first byte, which rules most groups out. */
    const unsigned group = 1U << (8 - VALUE_SHIFT);
    for (unsigned first = 0; first < CABC_TAG_HEADER_VALUES; first += group) {
        const float most = fabsf(early[table->word[first] >> 8U]) + most_late;
        if (most + unforeseen <= ranking->best_score - NEGLIGIBLE) {
            continue;
        }
        for (unsigned value = first; value < first + group; value++) {
            const unsigned word = table->word[value];
            rank(ranking, value, early[word >> 8] + late[word & 0xff], unforeseen);
        }
    }
}

struct cabc_tag_header cabc_tag_read_header(const struct cabc_tag_header_table *table,
                                            const float llr[CABC_TAG_HEADER_SYMBOLS],
                                            float upright_llr, const struct cabc_tag_hints *hints)
{
    struct ranking ranking = {.best_score = -INFINITY, .by_sign = {CABC_TINY, CABC_TINY}};
    if (!rank_if_error_free(&ranking, table, llr, upright_llr, hints)) {
        rank_all(&ranking, table, llr, upright_llr, hints);
    }

    const float either_sign = fabsf(upright_llr) / 2 + log1pf(expf(-fabsf(upright_llr)));
    const float chance = expf(
        CABC_CLAMP(score_random(llr) + either_sign - ranking.best_score, -NEGLIGIBLE, NEGLIGIBLE));
    const float none = NO_HEADER * chance;
    const float inverted_if_none =
        none / (1 + expf(CABC_CLAMP(upright_llr, -NEGLIGIBLE, NEGLIGIBLE)));
    const float any = ranking.by_sign[0] + ranking.by_sign[1];
    struct cabc_tag_header header = ranking.best;
    header.probability = 1 / (any + none);
    header.upright_llr = logf((ranking.by_sign[0] + none - inverted_if_none) /
                              (ranking.by_sign[1] + inverted_if_none));
    header.evidence = logf(any / chance);
    return header;
}
