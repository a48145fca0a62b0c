/* A tag that runs the firmware's own encoder, and acts only on the envelope that it sees. */
#ifndef CABC_SIM_TAG_MODEL_H
#define CABC_SIM_TAG_MODEL_H

#include "core/queue.h"
#include "sim/draws.h"
#include "sim/envelope.h"

/* All times are in samples of the source. */
struct cabc_tag_model {
    struct cabc_tag_config config;
    struct cabc_envelope envelope;
    struct cabc_draws draws;
    double chip;
    double lead; /* from the comparator's rise to the first chip */
    double jitter;
    double miss;
    cabc_event_handler *handler; /* is told of each message once it has been sent in full */
    void *user;

    struct cabc_tag_queue queue;
    uint64_t queued; /* messages */
    uint64_t sent;

    uint64_t position;
    uint64_t changed_at; /* the comparator */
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

/* Writes the load state, +1 or -1, for each of the source's next samples. */
void cabc_tag_model_run(struct cabc_tag_model *tag, const float complex *samples, size_t count,
                        int8_t *states);

#endif
