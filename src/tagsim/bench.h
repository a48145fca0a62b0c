/* The emulated board on its bench: wired to a source's envelope, a serial port and the traces. */
#ifndef CABC_TAGSIM_BENCH_H
#define CABC_TAGSIM_BENCH_H

#include "base/draws.h"
#include "cli/tag_line.h"
#include "sim/envelope.h"
#include "sim/simulation.h"
#include "tagsim/board.h"
#include "tagsim/pty.h"
#include "tagsim/traces.h"

struct cabc_airtime {
    uint64_t packets;
    uint64_t cycles;
};

/* Starts out as zero but for `tag` and `air`. */
struct cabc_bench {
    struct cabc_config tag; /* as it applies to the first of channel.tags */
    struct cabc_board *board;
    struct cabc_simulation *air; /* NULL if there is only a pty */
    struct cabc_traces traces;
    struct cabc_pty pty;
    char reply[CABC_TAG_LINE_BYTES + 32];
    size_t reply_length;
    bool complement;
    bool running;
    double started_s; /* when the board's clock would have read 0, had it run in real time */

    /* The detector and its pulses, with times in cycles. */
    double clock_hz;
    struct cabc_envelope envelope;
    struct cabc_draws draws;
    uint64_t chip_cycles;
    uint64_t last_edge;
    uint64_t fell_at;
    uint64_t rose_at;
    bool flipped; /* whether the switch has moved since the last rise */
    struct cabc_airtime sent_on;
    struct cabc_airtime sat_out;
};

/* Boots the firmware, and sends it the tag's settings. */
enum cabc_status cabc_bench_boot(struct cabc_bench *bench, const char *elf_path,
                                 const uint8_t *eeprom, struct cabc_error *error);

/* Plays the source or, without one, serves the port until Ctrl-C. `link` names the port, and may be
 * NULL. */
enum cabc_status cabc_bench_run(struct cabc_bench *bench, const char *link,
                                struct cabc_error *error);

#endif
