#include "sim/switch_truth.h"

#include "base/numeric.h"
#include "receiver/receiver.h"

#include <stdlib.h>

enum {
    PIECE = 1024
};

/* -26 dB: plain to read without noise, and harmless to the source's frames. */
static const float REFLECTION = 0.05f;

struct cabc_switch_truth {
    struct cabc_receiver *receiver;
    cabc_event_handler *handler;
    void *user;
};

static void pass_message(const struct cabc_event *event, void *user)
{
    const struct cabc_switch_truth *truth = user;
    if (event->type == CABC_EVENT_TAG) {
        truth->handler(event, truth->user);
    }
}

struct cabc_switch_truth *cabc_switch_truth_create(const struct cabc_config *config, double rate_hz,
                                                   cabc_event_handler *handler, void *user,
                                                   struct cabc_error *error)
{
    struct cabc_switch_truth *truth = malloc(sizeof *truth);
    if (truth == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    struct cabc_config settings = *config;
    settings.general.rate_hz = rate_hz;
    settings.general.channels = 1;
    settings.general.detector = CABC_DETECTOR_AUTO;
    /* The input's corrections apply to a recording, and not to our own transmitter. */
    if (config->source.file[0] == '\0') {
        settings.input = (struct cabc_input_config){0};
    }
    *truth = (struct cabc_switch_truth){cabc_receiver_create(&settings, pass_message, truth, error),
                                        handler, user};
    if (truth->receiver == NULL) {
        free(truth);
        return NULL;
    }
    return truth;
}

void cabc_switch_truth_destroy(struct cabc_switch_truth *truth)
{
    if (truth != NULL) {
        cabc_receiver_destroy(truth->receiver);
        free(truth);
    }
}

void cabc_switch_truth_hear(struct cabc_switch_truth *truth, const float complex *incident,
                            const int8_t *states, size_t count)
{
    if (count == 0) {
        cabc_receiver_flush(truth->receiver);
    }
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t piece = CABC_MIN(count - done, PIECE);
        float complex heard[PIECE];
        for (size_t i = 0; i < piece; i++) {
            heard[i] =
                incident != NULL ? incident[done + i] * (1 + REFLECTION * states[done + i]) : 0;
        }
        cabc_receiver_push_native(truth->receiver, CABC_CF32, heard, piece);
    }
}
