/* A continuous waveform from the simulation straight into a receiver, scored against the truth. */
#ifndef CABC_TESTS_LINK_H
#define CABC_TESTS_LINK_H

#include <cabc/event.h>

#include <complex.h>

#define LINK_MAX_RESPONSE 512

/* What the input lacks, in samples. */
struct link_damage {
    size_t late_start;
    size_t gap_at;
    size_t gap_samples;
    bool gap_marked; /* whether the receiver is told */
};

struct link_score {
    size_t frames_sent;
    size_t frames_heard;
    size_t frames_right;
    size_t messages_sent;
    size_t messages_right;
    size_t messages_wrong;
    /* Over all that were sent; half of a missed frame's count as wrong. */
    double source_ber;
    double chip_ber;
    struct cabc_frame last_frame;         /* without its data */
    struct cabc_tag_message last_message; /* likewise */
    double worst_sample_error;            /* of a frame's position */
    /* The last estimates, if they fit. */
    float complex h_direct[LINK_MAX_RESPONSE];
    float complex h_tag[LINK_MAX_RESPONSE];
};

/* Settings are "key=value", separated by spaces. `damage` may be NULL. */
struct link_score run_link(const struct link_damage *damage, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
