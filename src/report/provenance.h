/* What a result needs to explain itself later: the version, the radio and the settings. */
#ifndef CABC_REPORT_PROVENANCE_H
#define CABC_REPORT_PROVENANCE_H

#include "report/origin.h"

#include <jansson.h>

/* Each returns a new object. */
json_t *cabc_describe_run(const struct cabc_origin *origin);

/* The keys that were given and that `wanted` accepts, as `--set` takes them. */
json_t *cabc_describe_settings(const struct cabc_config *config, bool (*wanted)(const char *key));

#endif
