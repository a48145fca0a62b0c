/* A booted board for the firmware's tests, which notes its edges and its replies. */
#ifndef CABC_TESTS_BOARD_RIG_H
#define CABC_TESTS_BOARD_RIG_H

#include "support/testing.h"

#include "base/numeric.h"
#include "tagsim/board.h"

#include <stdio.h>
#include <string.h>

enum {
    CHIP = 64,
    LEAD = 3 * CHIP,
    MOST_EDGES = 8192,
    MILLISECOND = 16000
};

struct rig {
    struct cabc_board *board;
    uint64_t edge[MOST_EDGES]; /* of the switch pin, since the count was last cleared */
    size_t edges;
    bool at_rest;
    bool complement;
    char replies[1 << 16];
    size_t reply_bytes;
};

static inline void rig_on_pins(uint64_t cycle, bool at_rest, bool complement, void *user)
{
    struct rig *rig = user;
    if (at_rest != rig->at_rest && rig->edges < MOST_EDGES) {
        rig->edge[rig->edges++] = cycle;
    }
    rig->at_rest = at_rest;
    rig->complement = complement;
}

static inline void rig_on_serial(uint8_t byte, void *user)
{
    struct rig *rig = user;
    require(rig->reply_bytes + 1 < sizeof rig->replies);
    rig->replies[rig->reply_bytes++] = (char)byte;
    rig->replies[rig->reply_bytes] = '\0';
}

static inline void rig_run(struct rig *rig, uint64_t cycles)
{
    assert_true(cabc_board_run_until(rig->board, cabc_board_cycle(rig->board) + cycles));
}

static inline struct rig *rig_boot(const uint8_t *eeprom)
{
    char elf[512];
    snprintf(elf, sizeof elf, "%s/firmware/cabc-tag.elf",
             getenv("CABC_BUILD") != NULL ? getenv("CABC_BUILD") : "build");
    struct rig *rig = calloc(1, sizeof *rig);
    require(rig != NULL);
    rig->board = cabc_board_create(
        elf, eeprom, (struct cabc_board_probe){rig_on_pins, rig_on_serial, rig}, NULL);
    require(rig->board != NULL);
    rig_run(rig, 10 * MILLISECOND);
    rig->edges = 0;
    return rig;
}

/* Every test also shows that the watchdog stayed quiet, the UART never overran, and the stack kept
 * within what the build reserves. */
static inline void rig_finish(struct rig *rig)
{
    const struct cabc_board_health health = cabc_board_health(rig->board);
    assert_int_equal(health.resets, 0);
    assert_int_equal(health.serial_overruns, 0);
    assert_in_range(health.stack_bytes, 1, 320);
    assert_true(health.sleeps_only_in_idle);
    cabc_board_destroy(rig->board);
    free(rig);
}

/* Sends a line, and returns the reply without its line ending. */
static inline const char *rig_ask(struct rig *rig, const char *line)
{
    rig->reply_bytes = 0;
    rig->replies[0] = '\0';
    cabc_board_send(rig->board, line, strlen(line));
    cabc_board_send(rig->board, "\n", 1);
    for (int waited = 0; waited < 1000 && strchr(rig->replies, '\n') == NULL; waited++) {
        rig_run(rig, MILLISECOND);
    }
    rig_run(rig, 10 * MILLISECOND);
    rig->replies[strcspn(rig->replies, "\r")] = '\0';
    return rig->replies;
}

/* Shows the detector one packet after a gap, and returns the cycle of its rise. */
static inline uint64_t rig_packet(struct rig *rig, uint64_t *now, uint64_t gap, uint64_t length)
{
    const uint64_t rise = CABC_MAX(*now + gap, cabc_board_cycle(rig->board));
    assert_true(cabc_board_set_detector(rig->board, rise, true));
    rig->edges = 0;
    assert_true(cabc_board_set_detector(rig->board, rise + length, false));
    *now = rise + length;
    return rise;
}

#endif
