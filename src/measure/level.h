/* A level meter for a tag in square mode, whose bursts hold no message. */
#ifndef CABC_MEASURE_LEVEL_H
#define CABC_MEASURE_LEVEL_H

#include <cabc/event.h>

/* The scale of a bar: from under the weakest tag that can be read to one as strong as the source.
 */
#define CABC_LEVEL_FLOOR_DB (-60.0)

struct cabc_level {
    bool present; /* if not, the square wave has just gone */
    double db;
};

/* Starts out as {0}. */
struct cabc_level_meter {
    struct cabc_level last;
    double loudest_db; /* of all readings, if there was one */
    bool ever_present;
    /* The reading under way. */
    double end_s;
    double power;
    unsigned squares;
    unsigned others;
};

void cabc_level_take(struct cabc_level_meter *meter, const struct cabc_burst *burst);

/* Ends the reading if its time is up. Returns whether `last` then has a level or a loss to show. */
bool cabc_level_advance(struct cabc_level_meter *meter, double time_s);

struct cabc_level_bar {
    char text[48];
};

/* "-21.3 dB |###################           |" */
struct cabc_level_bar cabc_level_bar(double db);

#endif
