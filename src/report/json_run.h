/* The JSON lines that describe a run as a whole: gaps, error rates and the summary. */
#ifndef CABC_REPORT_JSON_RUN_H
#define CABC_REPORT_JSON_RUN_H

#include "measure/rates.h"
#include "report/json.h"
#include "report/origin.h"
#include "stream/stream.h"

void cabc_json_gap(struct cabc_outfile *file, struct cabc_timestamp when, struct cabc_gap gap);
void cabc_json_gains(struct cabc_outfile *file, struct cabc_timestamp when,
                     const struct cabc_gains *gains);
void cabc_json_rates(struct cabc_outfile *file, struct cabc_timestamp when,
                     const struct cabc_rates *rates);

/* `advice` may be empty. */
void cabc_json_summary(struct cabc_outfile *file, const struct cabc_origin *origin,
                       const struct cabc_stream_status *status, const struct cabc_rates *rates,
                       const char *advice);

#endif
