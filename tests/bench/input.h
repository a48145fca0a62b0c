/* The input of a row: a cs16 file in which one draw of the channel follows another, and what was
 * sent in it. */
#ifndef CABC_TESTS_BENCH_INPUT_H
#define CABC_TESTS_BENCH_INPUT_H

#include <limits.h>
#include <stddef.h>

struct recipe {
    const char *source; /* flags of cabc synth */
    const char *shared; /* flags of both cabc synth and cabc rx */
    /* If not 0, each draw holds just so many samples from the start of a packet, over and over. */
    size_t cut_samples;
};

/* The files are PATH.cs16, and PATH.sent with a JSON line for each frame and tag message. */
struct input {
    char path[PATH_MAX];
};

/* Simulates the input, unless an earlier run has kept it. */
struct input input_make(const char *name, const struct recipe *recipe);

/* Removes it, unless it is to be kept. */
void input_release(const struct input *input);

struct shares {
    double frames; /* each is NaN if none were sent */
    double messages;
};

/* How much of what was sent is in this output of cabc rx. */
struct shares input_score(const struct input *input, const char *json_path);

#endif
