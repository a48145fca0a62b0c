/* Reads from the stage counters where reception fails, and says what to try. */
#ifndef CABC_IQ_ADVICE_H
#define CABC_IQ_ADVICE_H

#include "config/config.h"

#include <cabc/event.h>

struct cabc_advice {
    char text[320]; /* one line; empty when all is well */
};

struct cabc_advice cabc_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Other signals, such as LTE, pass for a preamble now and then, and one such in twenty for a header
 * too. */
bool cabc_has_real_headers(const uint64_t counts[CABC_COUNTERS]);

/* Blames clipping if that share of the samples is enough to explain the failure. */
struct cabc_advice cabc_advise_on_clipping(const uint64_t counts[CABC_COUNTERS], double share,
                                           bool live);

/* Counters seldom prove a cause, so this states what was seen, and then what to check. */
struct cabc_advice cabc_advise(const uint64_t counts[CABC_COUNTERS],
                               const struct cabc_general_config *settings, bool live);

/* What a counter of skipped packets counts, such as "802.11b"; NULL for any other counter. */
const char *cabc_skipped_kind(enum cabc_counter counter);

uint64_t cabc_count_skipped(const uint64_t counts[CABC_COUNTERS]);

#endif
