/* PLACEHOLDER: lets the program link until src/config defines this, which then takes precedence. */
#include "base/error.h"

#include <cabc/config.h>

__attribute__((weak)) enum cabc_status cabc_config_load(struct cabc_config *config,
                                                        const char *path, struct cabc_error *error)
{
    (void)config;
    return CABC_FAIL(error, CABC_FAILED, "%s: configuration files are not read yet", path);
}
