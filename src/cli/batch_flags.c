#include "cli/batch_flags.h"

#include "cli/files.h"

#include <errno.h>
#include <string.h>

enum cabc_status cabc_flush_results(struct cabc_error *error)
{
    if (fflush(stdout) != 0 || ferror(stdout)) {
        return CABC_FAIL(error, CABC_FAILED, "cannot write the results: %s", strerror(errno));
    }
    return CABC_OK;
}

enum cabc_status cabc_run_batch(struct cabc_invocation *invocation,
                                const struct cabc_shard_format *format,
                                enum cabc_status (*simulate)(struct cabc_invocation *invocation,
                                                             struct cabc_error *error),
                                struct cabc_error *error)
{
    if (cabc_flag_value(invocation, "merge") == NULL) {
        if (invocation->operand_count > 0) {
            return CABC_FAIL(
                error, CABC_INVALID,
                "unexpected \"%s\"; join a list with commas, or add --merge to merge files",
                invocation->operands[0]);
        }
        return cabc_check_output(&invocation->config, "-", error) == CABC_OK
                   ? simulate(invocation, error)
                   : CABC_INVALID;
    }
    if (invocation->operand_count == 0 || cabc_flag_value(invocation, "shard") != NULL) {
        return CABC_FAIL(error, CABC_INVALID,
                         "--merge takes the shards' files, or - for stdin, and no --shard");
    }
    const enum cabc_status status =
        cabc_merge_shards(format, invocation->operands, invocation->operand_count, stdout, error);
    return status != CABC_OK ? status : cabc_flush_results(error);
}
