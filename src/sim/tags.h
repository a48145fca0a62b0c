/* The simulation's tags: each one's settings, and the model or the switch file that drives it. */
#ifndef CABC_SIM_TAGS_H
#define CABC_SIM_TAGS_H

#include "sim/channel/paths.h"
#include "sim/switch_file.h"
#include "sim/switch_truth.h"

struct cabc_tags {
    size_t count;
    struct cabc_reflector *reflectors;
    struct cabc_simulated_tag *tags;
    struct cabc_switch_file *switch_file;   /* drives the first tag, if there is one */
    struct cabc_switch_truth *switch_truth; /* reads its messages, if they are wanted */
    bool wants_truth;
    cabc_event_handler *handler; /* is told what they send, at samples of the source */
    void *user;
    bool take_turns;
    uint64_t packets; /* begun so far */
};

size_t cabc_tag_count(const struct cabc_config *config);

/* The configuration as one of the tags sees it: with its own id, level, clock, delay and seed, and
 * then whatever channel.tags lists for it. */
enum cabc_status cabc_tag_settings(const struct cabc_config *config, size_t index,
                                   struct cabc_config *own, struct cabc_error *error);

/* Completes `tags`, whose handler is set. They must be closed even if this fails. */
enum cabc_status cabc_tags_open(struct cabc_tags *tags, const struct cabc_config *config,
                                const struct cabc_source_info *source, struct cabc_arena *arena,
                                struct cabc_error *error);
void cabc_tags_close(struct cabc_tags *tags);

/* The power of all their paths, over the direct one. */
double cabc_tags_power(const struct cabc_tags *tags);

/* Whether what the tag hears during the next samples matters. */
bool cabc_tags_listens(const struct cabc_tags *tags, size_t tag, size_t count);

/* Writes one tag's next load states, given what it hears: NULL for silence. */
enum cabc_status cabc_tags_switch(struct cabc_tags *tags, size_t tag, const float complex *incident,
                                  size_t count, int8_t *states, struct cabc_error *error);

#endif
