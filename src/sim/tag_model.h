/* A tag that runs the firmware's own encoder and schedule, and acts only on the envelope that it
 * sees. It differs from the firmware in one way: encoding takes it no time, so it never has to skip
 * a packet to refill its queue. */
#ifndef CABC_SIM_TAG_MODEL_H
#define CABC_SIM_TAG_MODEL_H

#include "base/draws.h"
#include "core/queue.h"
#include "core/schedule.h"
#include "sim/envelope.h"

/* All times are in samples of the source. */
struct cabc_tag_model {
    struct cabc_tag_config config;
    struct cabc_envelope envelope;
    struct cabc_draws draws;
    double chip;
    double late;       /* the detector's delay */
    double lead;       /* from the comparator's rise to the first chip */
    double turnaround; /* from noticing the end of a packet to being ready for the next */
    double tick;
    double jitter;
    double miss;
    cabc_event_handler *handler; /* is told of each burst, and of each message sent in full */
    void *user;

    struct cabc_tag_queue queue;
    uint64_t queued; /* messages */
    uint64_t sent;
    struct cabc_tag_schedule schedule;
    double next_tick;

    uint64_t position;
    uint64_t last_edge; /* of the comparator */
    double gap_needed;  /* from there to a rise that starts a burst */
    bool sending;
    struct cabc_tag_cursor cursor;
    double first_edge;
    uint64_t chips; /* begun in this burst */
    int8_t state;
};

/* Refuses a mode that needs real hardware. The handler may be NULL. */
enum cabc_status cabc_tag_model_init(struct cabc_tag_model *tag, const struct cabc_config *config,
                                     const struct cabc_source_info *source,
                                     cabc_event_handler *handler, void *user,
                                     struct cabc_error *error);

/* Makes it a tag that was switched on long ago: its first message has this number, and a sensor is
 * anywhere in its interval. Call it before the first run. */
void cabc_tag_model_resume(struct cabc_tag_model *tag, uint64_t number);

/* Whether it neither listens nor switches during the next `count` samples. */
bool cabc_tag_model_asleep(const struct cabc_tag_model *tag, size_t count);

/* Writes the load state, +1 or -1, for each of the source's next samples, which may be NULL for
 * silence. */
void cabc_tag_model_run(struct cabc_tag_model *tag, const float complex *samples, size_t count,
                        int8_t *states);

#endif
