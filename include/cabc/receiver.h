/* The receiver: push samples, get events. It has no threads and no globals, allocates only when
 * created, and gives the same events however the samples are cut into blocks. */
#ifndef CABC_RECEIVER_H
#define CABC_RECEIVER_H

#include <cabc/config.h>
#include <cabc/event.h>

#ifdef __cplusplus
extern "C" {
#endif

struct cabc_receiver;

/* Takes the input's rate and antennas from the keys rate_mhz and channels, and keeps no reference
 * to the configuration. The handler is called from within push, gap and flush. */
CABC_API struct cabc_receiver *cabc_receiver_create(const struct cabc_config *config,
                                                    cabc_event_handler *handler, void *user,
                                                    struct cabc_error *error);

CABC_API void cabc_receiver_destroy(struct cabc_receiver *receiver);

/* Takes `count` samples per antenna: I then Q, the antennas interleaved sample by sample. */
CABC_API void cabc_receiver_push(struct cabc_receiver *receiver, const float *iq, size_t count);

/* Marks a break in the input. Sample numbers go on counting the samples that were pushed. */
CABC_API void cabc_receiver_gap(struct cabc_receiver *receiver);

/* Ends the input, and decodes what is still held. */
CABC_API void cabc_receiver_flush(struct cabc_receiver *receiver);

/* Each turns one type of event on or off. They are off at first. */
CABC_API void cabc_receiver_want_estimates(struct cabc_receiver *receiver, bool wanted);
CABC_API void cabc_receiver_want_bursts(struct cabc_receiver *receiver, bool wanted);
CABC_API void cabc_receiver_want_symbols(struct cabc_receiver *receiver, bool wanted);

CABC_API uint64_t cabc_receiver_count(const struct cabc_receiver *receiver,
                                      enum cabc_counter counter);

/* The counter's name in the JSON summary, or NULL past the last counter. */
CABC_API const char *cabc_counter_name(enum cabc_counter counter);

#ifdef __cplusplus
}
#endif

#endif
