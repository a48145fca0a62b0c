/* Events, error rates and the summary as lines for people. */
#ifndef CABC_REPORT_TEXT_H
#define CABC_REPORT_TEXT_H

#include "measure/rates.h"
#include "report/origin.h"
#include "report/outfile.h"
#include "stream/stream.h"

struct cabc_line_text {
    char text[320]; /* printable UTF-8, without a newline */
};

/* For a frame, a tag message or a gap. */
struct cabc_line_text cabc_item_text(const struct cabc_origin *origin,
                                     const struct cabc_item *item);

void cabc_text_rates(struct cabc_outfile *file, double time_s, const struct cabc_rates *rates);
void cabc_text_summary(struct cabc_outfile *file, const struct cabc_origin *origin,
                       const struct cabc_stream_status *status, const struct cabc_rates *rates);

#endif
