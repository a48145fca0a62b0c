#include "tag/link/history.h"

#include "base/numeric.h"

#include <string.h>

/* An Arduino's bootloader takes half a second or more, and a tag that knows no better then begins
 * at sequence number 0. Any other message may just have its copies far apart. */
static const double RESET_SILENCE_S = 0.45;
static const double LONGEST_BETWEEN_COPIES_S = 30;

void cabc_tag_history_hear(struct cabc_tag_history *history, double time_s)
{
    const double silence_s = time_s - history->heard_s;
    if (silence_s > RESET_SILENCE_S) {
        const bool may_go_on = history->latest_seq != 0 && silence_s < LONGEST_BETWEEN_COPIES_S;
        history->count = history->count > 0 && may_go_on;
        history->was_silent = true;
    }
    history->heard_s = time_s;
}

bool cabc_tag_history_add(struct cabc_tag_history *history, uint32_t crc, unsigned seq)
{
    for (size_t i = 0; i < history->count; i++) {
        if (history->crc[i] == crc) {
            return false;
        }
    }
    memmove(history->crc + 1, history->crc, sizeof history->crc - sizeof crc);
    history->crc[0] = crc;
    history->count = history->was_silent ? 1 : CABC_MIN(history->count + 1, TAG_HISTORY_MESSAGES);
    history->was_silent = false;
    history->latest_seq = seq;
    return true;
}
