/* The gains that are in force in a radio. They may differ from those that were asked for. */
#ifndef CABC_STREAM_GAINS_H
#define CABC_STREAM_GAINS_H

#include <stddef.h>

#define CABC_MAX_GAIN_STAGES 8

struct cabc_gains {
    double total_db;
    size_t count; /* 0 for a recording */
    struct {
        char name[24];
        double db;
    } stage[CABC_MAX_GAIN_STAGES];
};

struct cabc_gains_text {
    char text[CABC_MAX_GAIN_STAGES * 64];
};

/* As --gain takes them: LNA=24,AMP=0,VGA=20. */
struct cabc_gains_text cabc_gains_text(const struct cabc_gains *gains);

#endif
