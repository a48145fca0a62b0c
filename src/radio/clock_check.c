#include "radio/clock_check.h"

#include "base/arena.h"
#include "base/numeric.h"

#include <string.h>

/* A busy scheduler does not delay many blocks in a row by this much, and it is less than one
 * transfer of a HackRF at 20 MS/s. Smaller losses are found when their sum reaches it. */
static const double TOLERANCE_S = 0.004;

/* How much slower than the host's the radio's clock may run: both can be cheap crystals. */
static const double DRIFT = 300e-6;

/* Blocks must be late for this long, and in this number, to prove a loss. */
static const double WINDOW_S = 0.25;
static const size_t MIN_WINDOW_BLOCKS = 16;

/* They must also have been waited for this often. A backlog is late too, but comes all at once. */
static const size_t MIN_WAITS = 4;

/* Up to this much, a block just before a loss may be late by chance. A smaller step in the lag must
 * therefore be shown by several blocks, or one loss would be reported as two. */
static const double MAX_JITTER_S = 0.02;
static const size_t MIN_ON_STEP = 3;

struct entry {
    struct cabc_iq_block block;
    double lag_s;
    bool waited_for;
};

/* A queue of `count` blocks from `first` on, of which the oldest `cleared` may be taken. */
struct cabc_clock_check {
    struct cabc_arena arena;
    double rate_hz;
    size_t sample_bytes;
    size_t block_bytes;
    size_t in_flight;
    size_t capacity;
    struct entry *entries;
    char *samples;
    size_t first;
    size_t count;
    size_t cleared;

    uint64_t received; /* samples */
    uint64_t on_time;  /* samples, as of the last block that was on time */
    double last_arrival_s;
    double least_lag_s; /* that of a block that is on time */
};

struct cabc_clock_check *cabc_clock_check_create(double rate_hz, size_t block_samples,
                                                 size_t sample_bytes, size_t in_flight)
{
    const size_t window = (size_t)ceil(WINDOW_S * rate_hz / (double)block_samples);
    struct cabc_clock_check check = {
        .rate_hz = rate_hz,
        .sample_bytes = sample_bytes,
        .block_bytes = block_samples * sample_bytes,
        .in_flight = in_flight,
        .capacity = CABC_MAX(window, MIN_WINDOW_BLOCKS) + in_flight,
        .least_lag_s = INFINITY,
    };
    check.entries = cabc_arena_alloc(&check.arena, check.capacity, sizeof *check.entries);
    check.samples = cabc_arena_alloc(&check.arena, check.capacity, check.block_bytes);
    struct cabc_clock_check *kept = cabc_arena_alloc(&check.arena, 1, sizeof *kept);
    if (check.entries == NULL || check.samples == NULL || kept == NULL) {
        cabc_arena_free(&check.arena);
        return NULL;
    }
    *kept = check;
    return kept;
}

void cabc_clock_check_destroy(struct cabc_clock_check *check)
{
    if (check != NULL) {
        cabc_arena_free(&check->arena);
    }
}

static struct entry *entry_at(const struct cabc_clock_check *check, size_t index)
{
    return &check->entries[(check->first + index) % check->capacity];
}

bool cabc_clock_check_take(struct cabc_clock_check *check, void *samples,
                           struct cabc_iq_block *block)
{
    if (check->cleared == 0) {
        return false;
    }
    *block = entry_at(check, 0)->block;
    memcpy(samples, check->samples + check->first * check->block_bytes,
           block->count * check->sample_bytes);
    check->cleared--;
    check->count--;
    /* An empty queue starts over, so that it stays in the cache. */
    check->first = check->count > 0 ? (check->first + 1) % check->capacity : 0;
    return true;
}

void *cabc_clock_check_room(struct cabc_clock_check *check)
{
    return check->samples + (check->first + check->count) % check->capacity * check->block_bytes;
}

/* When the host has been away, the transfers that were in flight arrive at once, and are whole. The
 * loss follows them. Otherwise it comes before the first late block. */
static size_t place_of_loss(const struct cabc_clock_check *check)
{
    for (size_t i = 1; i < check->in_flight; i++) {
        if (entry_at(check, i)->waited_for) {
            return 0;
        }
    }
    return check->in_flight;
}

/* The queue holds only late blocks. If even the least of their lags has stepped up, samples were
 * lost, and that lag is the new measure of being on time. Otherwise the oldest block is released.
 */
static void decide_on_loss(struct cabc_clock_check *check)
{
    size_t waits = 0;
    double least_lag_s = INFINITY;
    for (size_t i = 0; i < check->count; i++) {
        waits += entry_at(check, i)->waited_for;
        least_lag_s = fmin(least_lag_s, entry_at(check, i)->lag_s);
    }
    size_t on_step = 0; /* blocks with about that lag */
    size_t last_on_step = 0;
    for (size_t i = 0; i < check->count; i++) {
        if (entry_at(check, i)->lag_s <= least_lag_s + TOLERANCE_S) {
            on_step++;
            last_on_step = i;
        }
    }
    const double lost_s = least_lag_s - check->least_lag_s;
    if (waits < MIN_WAITS || lost_s <= (on_step < MIN_ON_STEP ? MAX_JITTER_S : TOLERANCE_S)) {
        check->cleared = 1;
        return;
    }
    struct cabc_iq_block *after = &entry_at(check, place_of_loss(check))->block;
    after->gap = true;
    after->lost_known = true;
    after->lost += (uint64_t)llround(lost_s * check->rate_hz);
    check->least_lag_s = least_lag_s;
    check->on_time = check->received;
    check->cleared = last_on_step + 1;
}

void cabc_clock_check_add(struct cabc_clock_check *check, struct cabc_iq_block block, double now_s)
{
    const double block_s = (double)block.count / check->rate_hz;
    check->received += block.count;
    const double lag_s = now_s - (double)check->received / check->rate_hz;
    *entry_at(check, check->count++) =
        (struct entry){block, lag_s, .waited_for = now_s - check->last_arrival_s > block_s / 2};
    check->last_arrival_s = now_s;

    /* After a gap that the driver reported, the count starts afresh. */
    const double drift_s = DRIFT * (double)(check->received - check->on_time) / check->rate_hz;
    const double least_lag_s = block.gap ? lag_s : fmin(check->least_lag_s + drift_s, lag_s);
    if (lag_s <= least_lag_s + TOLERANCE_S) {
        check->least_lag_s = least_lag_s;
        check->on_time = check->received;
        check->cleared = check->count;
    } else if (check->count == check->capacity) {
        decide_on_loss(check);
    }
}

bool cabc_clock_check_flush(struct cabc_clock_check *check)
{
    if (check->count > 0) {
        decide_on_loss(check);
    }
    check->cleared = check->count;
    return check->count > 0;
}
