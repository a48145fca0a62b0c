/* A frame in a few words, for the readable lines and the console. */
#ifndef CABC_REPORT_DESCRIBE_H
#define CABC_REPORT_DESCRIBE_H

#include <cabc/event.h>

/* All printable, in UTF-8. */
struct cabc_frame_words {
    char rate[16];      /* "54M", "mcs7s" with the short guard, "he4x2" with two streams */
    char contents[192]; /* the kind of frame and its addresses, or its first bytes */
};

struct cabc_frame_words cabc_describe_frame(const struct cabc_frame *frame);

#endif
