/* Everything that rx writes about its events: readable lines or JSON, pcap, estimates, error rates.
 */
#ifndef CABC_REPORT_OUTPUTS_H
#define CABC_REPORT_OUTPUTS_H

#include "measure/rates.h"
#include "report/origin.h"
#include "stream/stream.h"

struct cabc_outputs;

static inline bool cabc_measures(const struct cabc_config *config)
{
    return config->output.measure || config->output.truth[0] != '\0';
}

/* The origin must outlive them. */
struct cabc_outputs *cabc_outputs_open(const struct cabc_origin *origin, struct cabc_error *error);

/* Has the stream count the tags' messages, and any error rates. Call it before the stream starts.
 */
void cabc_outputs_measure(struct cabc_outputs *outputs, struct cabc_stream *stream);

void cabc_outputs_take(struct cabc_outputs *outputs, const struct cabc_item *item);

/* Hands over what is buffered. Fails once any write has. */
enum cabc_status cabc_outputs_flush(struct cabc_outputs *outputs, struct cabc_error *error);

/* The latest that the stream has sent. */
const struct cabc_rates *cabc_outputs_rates(const struct cabc_outputs *outputs);

/* Whether events go to the terminal, where they would tear a progress bar. */
bool cabc_outputs_use_terminal(const struct cabc_outputs *outputs);

/* Whether a tag in square mode was heard, and at what level at best. Only after the last item. */
bool cabc_outputs_heard_square(struct cabc_outputs *outputs, double *loudest_db);

/* Whether symbols were asked for, and no packet gave any. */
bool cabc_outputs_lack_symbols(const struct cabc_outputs *outputs);

/* Whether the truth file lacks most of what was decoded. Only once the stream has finished. */
bool cabc_outputs_doubt_truth(struct cabc_outputs *outputs,
                              const struct cabc_stream_status *status);

/* Ends with the summary, unless `status` is NULL, and frees the outputs, which may be NULL. */
enum cabc_status cabc_outputs_close(struct cabc_outputs *outputs,
                                    const struct cabc_stream_status *status, const char *advice,
                                    struct cabc_error *error);

#endif
