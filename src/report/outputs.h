/* Everything that rx writes about its events: readable lines or JSON, pcap, estimates, error rates.
 */
#ifndef CABC_REPORT_OUTPUTS_H
#define CABC_REPORT_OUTPUTS_H

#include "report/rates.h"
#include "stream/stream.h"

struct cabc_outputs;

/* The origin must outlive them. */
struct cabc_outputs *cabc_outputs_open(const struct cabc_origin *origin, struct cabc_error *error);

/* If error rates are measured, has the stream count them. Call it before the stream starts. */
void cabc_outputs_measure(struct cabc_outputs *outputs, struct cabc_stream *stream);

void cabc_outputs_take(struct cabc_outputs *outputs, const struct cabc_item *item);

/* Hands over what is buffered. Fails once any write has. */
enum cabc_status cabc_outputs_flush(struct cabc_outputs *outputs, struct cabc_error *error);

/* The latest that the stream has sent; NULL unless error rates are measured. */
const struct cabc_rates *cabc_outputs_rates(const struct cabc_outputs *outputs);

/* Whether events go to the terminal, where they would tear a progress bar. */
bool cabc_outputs_use_terminal(const struct cabc_outputs *outputs);

/* Ends with the summary, unless `status` is NULL, and frees the outputs, which may be NULL. */
enum cabc_status cabc_outputs_close(struct cabc_outputs *outputs,
                                    const struct cabc_stream_status *status, const char *advice,
                                    struct cabc_error *error);

#endif
