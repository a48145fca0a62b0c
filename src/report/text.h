/* Events, error rates and the summary as lines for people. */
#ifndef CABC_REPORT_TEXT_H
#define CABC_REPORT_TEXT_H

#include "report/outfile.h"
#include "report/rates.h"
#include "stream/stream.h"

struct cabc_line_text {
    char text[320]; /* printable ASCII, without a newline */
};

/* For a frame, a tag message or a gap. */
struct cabc_line_text cabc_item_text(const struct cabc_origin *origin,
                                     const struct cabc_item *item);

/* "BER 1.2e-4 (9e-05 to 0.00016, 51 of 411200), PER ..." */
struct cabc_line_text cabc_link_text(struct cabc_proportion bits, struct cabc_proportion packets);

void cabc_text_rates(struct cabc_outfile *file, double time_s, const struct cabc_rates *rates);
void cabc_text_summary(struct cabc_outfile *file, const struct cabc_origin *origin,
                       const struct cabc_stream_status *status);

#endif
