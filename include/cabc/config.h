/* The settings of one experiment, by key. docs/configuration.md lists the keys. */
#ifndef CABC_CONFIG_H
#define CABC_CONFIG_H

#include <cabc/error.h>

#ifdef __cplusplus
extern "C" {
#endif

struct cabc_config;

/* Returns a configuration with every key at its default, or NULL. */
CABC_API struct cabc_config *cabc_config_create(struct cabc_error *error);

CABC_API void cabc_config_destroy(struct cabc_config *config);

/* Sets one key from text, as `--set key=value` does. On failure nothing changes. */
CABC_API enum cabc_status cabc_config_set(struct cabc_config *config, const char *key,
                                          const char *value, struct cabc_error *error);

/* Applies the keys of a configuration file. On failure nothing changes. */
CABC_API enum cabc_status cabc_config_load(struct cabc_config *config, const char *path,
                                           struct cabc_error *error);

#ifdef __cplusplus
}
#endif

#endif
