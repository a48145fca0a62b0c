/* cabc devices. PLACEHOLDER */
#include "cli/command.h"

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    (void)invocation;
    return CABC_FAIL(error, CABC_FAILED, "cabc devices is not written yet");
}

static const struct cabc_flag flags[] = {{0}};

const struct cabc_command cabc_devices_command = {
    .name = "devices", .usage = "", .summary = "", .examples = "", .flags = flags, .run = run};
