/* Where rx gets its samples: recordings, or a radio. */
#ifndef CABC_CLI_RX_INPUT_H
#define CABC_CLI_RX_INPUT_H

#include "cli/command.h"
#include "radio/listener.h"
#include "report/origin.h"

struct cabc_rx_input {
    struct cabc_feed feed;
    struct cabc_origin origin;
    struct cabc_iq_reader *reader; /* NULL for a radio */
    struct cabc_listener listener;
    bool loops;
    /* The start of a recording, in case nothing decodes and the cause must be found. */
    char *head;
    size_t head_bytes;
};

/* Completes the configuration with the input's rate, frequency and channels. The input must not
 * move afterwards, and must be closed even if this fails. */
enum cabc_status cabc_rx_input_open(struct cabc_rx_input *input, struct cabc_invocation *invocation,
                                    struct cabc_error *error);
void cabc_rx_input_close(struct cabc_rx_input *input);

/* Refuses outputs that would overwrite an input, or each other. */
enum cabc_status cabc_rx_check_outputs(const struct cabc_rx_input *input,
                                       const struct cabc_invocation *invocation,
                                       struct cabc_error *error);

#endif
