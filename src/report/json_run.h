/* The JSON lines that describe a run as a whole: gaps, error rates and the summary. */
#ifndef CABC_REPORT_JSON_RUN_H
#define CABC_REPORT_JSON_RUN_H

#include "report/json.h"
#include "report/rates.h"
#include "stream/stream.h"

void cabc_json_gap(struct cabc_outfile *file, uint64_t sample, struct cabc_gap gap);
void cabc_json_rates(struct cabc_outfile *file, uint64_t sample, const struct cabc_rates *rates);

/* `advice` may be empty. */
void cabc_json_summary(struct cabc_outfile *file, const struct cabc_stream_status *status,
                       const char *advice);

#endif
