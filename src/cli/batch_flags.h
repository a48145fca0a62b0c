/* What `cabc ber` and `cabc sweep` share: threads, shards, and CSV on stdout. */
#ifndef CABC_CLI_BATCH_FLAGS_H
#define CABC_CLI_BATCH_FLAGS_H

#include "batch/shards.h"
#include "cli/command.h"

// clang-format off
#define CABC_BATCH_FLAGS                                                                           \
    {"threads", .argument = "N", .key = "ber.threads"},                                            \
    {"shard", .argument = "I/N", .help = "run the I-th of N parts of the sweep"},                  \
    {"merge", .help = "put the shards in the FILEs together, instead of simulating"}
// clang-format on

/* Merges shards if that is asked for, and otherwise calls `simulate`. */
enum cabc_status cabc_run_batch(struct cabc_invocation *invocation,
                                const struct cabc_shard_format *format,
                                enum cabc_status (*simulate)(struct cabc_invocation *invocation,
                                                             struct cabc_error *error),
                                struct cabc_error *error);

enum cabc_status cabc_flush_results(struct cabc_error *error);

#endif
