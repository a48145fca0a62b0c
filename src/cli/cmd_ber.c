/* cabc ber. PLACEHOLDER */
#include "cli/command.h"

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    (void)invocation;
    return CABC_FAIL(error, CABC_FAILED, "cabc ber is not written yet");
}

static const struct cabc_flag flags[] = {{0}};

const struct cabc_command cabc_ber_command = {
    .name = "ber", .usage = "", .summary = "", .examples = "", .flags = flags, .run = run};
