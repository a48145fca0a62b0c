/* Joins the front end to a waveform's receiver, and counts its events in input samples. */
#include "receiver/receiver.h"

#include "base/number.h"
#include "base/numeric.h"
#include "detect/detector.h"
#include "receiver/front_end.h"
#include "receiver/waveforms.h"

#include <stdlib.h>

/* One instant, as each side of the front end counts it. */
struct position {
    uint64_t input;
    uint64_t waveform;
};

struct cabc_receiver {
    cabc_event_handler *handler;
    void *user;
    size_t antennas;
    double rate_hz;
    double input_per_waveform_sample;
    struct cabc_front_end *front_end;
    const struct cabc_waveform *waveform;
    void *decoder;
    struct cabc_sink sink;
    uint64_t samples_decoded;
    struct position last_break;
};

static uint64_t to_input_position(const struct cabc_receiver *receiver, uint64_t sample)
{
    const struct position *origin = &receiver->last_break;
    const int64_t since_break = (int64_t)(sample - origin->waveform);
    const int64_t position =
        (int64_t)origin->input + llround((double)since_break * receiver->input_per_waveform_sample);
    return (uint64_t)CABC_MAX(position, 0);
}

static void relay_event(const struct cabc_event *event, void *user)
{
    const struct cabc_receiver *receiver = user;
    struct cabc_event relayed = *event;
    struct cabc_frame frame;
    relayed.sample = to_input_position(receiver, event->sample);
    if (event->frame != NULL) {
        frame = *event->frame;
        frame.samples =
            (uint64_t)llround((double)frame.samples * receiver->input_per_waveform_sample);
        relayed.frame = &frame;
    }
    if (receiver->handler != NULL) {
        receiver->handler(&relayed, receiver->user);
    }
}

static void decode(void *user, const float complex *const *samples, size_t count)
{
    struct cabc_receiver *receiver = user;
    receiver->samples_decoded += count;
    receiver->waveform->push(receiver->decoder, samples, count);
}

static enum cabc_status check_band(const struct cabc_config *config, double rate_hz,
                                   const struct cabc_waveform_timing *timing,
                                   struct cabc_error *error)
{
    if (rate_hz < timing->occupied_hz && rate_hz < timing->rate_hz) {
        const bool is_wifi = config->general.waveform == CABC_WAVEFORM_WIFI;
        return CABC_FAIL(error, CABC_INVALID,
                         "a sample rate of %sS/s is too low: it cannot hold a signal %sHz wide; "
                         "record at %sS/s or more, or correct --rate%s",
                         cabc_format_si(rate_hz).text,
                         cabc_format_si(round(timing->occupied_hz / 100) * 100).text,
                         cabc_format_si(timing->rate_hz).text,
                         is_wifi ? "; 10 and 5 MHz channels need --set wifi.bandwidth_mhz" : "");
    }
    if (fabs(config->input.offset_hz) >= rate_hz / 2) {
        return CABC_FAIL(error, CABC_INVALID,
                         "a channel %sHz off centre lies outside an input of %sS/s; correct "
                         "--offset or --rate",
                         cabc_format_si(config->input.offset_hz).text,
                         cabc_format_si(rate_hz).text);
    }
    return CABC_OK;
}

static bool assemble(struct cabc_receiver *receiver, const struct cabc_config *config,
                     struct cabc_error *error)
{
    struct cabc_waveform_timing timing;
    if (receiver->waveform->describe(config, &timing, error) != CABC_OK) {
        return false;
    }
    receiver->rate_hz = config->general.rate_hz > 0 ? config->general.rate_hz : timing.rate_hz;
    receiver->input_per_waveform_sample = receiver->rate_hz / timing.rate_hz;
    if (check_band(config, receiver->rate_hz, &timing, error) != CABC_OK ||
        cabc_detector_check(config->general.detector, receiver->antennas, error) != CABC_OK) {
        return false;
    }
    const struct cabc_front_end_setup setup = {
        .input = &config->input,
        .timing = &timing,
        .rate_hz = receiver->rate_hz,
        .antennas = receiver->antennas,
        .counts = receiver->sink.counts,
        .output = decode,
        .user = receiver,
    };
    receiver->front_end = cabc_front_end_create(&setup, error);
    if (receiver->front_end == NULL) {
        return false;
    }
    receiver->decoder = receiver->waveform->create_receiver(config, &receiver->sink, error);
    return receiver->decoder != NULL;
}

struct cabc_receiver *cabc_receiver_create_for(const struct cabc_waveform *waveform,
                                               const struct cabc_config *config,
                                               cabc_event_handler *handler, void *user,
                                               struct cabc_error *error)
{
    struct cabc_receiver *receiver = malloc(sizeof *receiver);
    if (receiver == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    *receiver = (struct cabc_receiver){
        .handler = handler,
        .user = user,
        .antennas = (size_t)config->general.channels,
        .waveform = waveform,
        .sink = {.handler = relay_event, .user = receiver},
    };
    if (!assemble(receiver, config, error)) {
        cabc_receiver_destroy(receiver);
        return NULL;
    }
    return receiver;
}

struct cabc_receiver *cabc_receiver_create(const struct cabc_config *config,
                                           cabc_event_handler *handler, void *user,
                                           struct cabc_error *error)
{
    return cabc_receiver_create_for(cabc_waveform_of(config), config, handler, user, error);
}

void cabc_receiver_destroy(struct cabc_receiver *receiver)
{
    if (receiver == NULL) {
        return;
    }
    if (receiver->decoder != NULL) {
        receiver->waveform->destroy_receiver(receiver->decoder);
    }
    cabc_front_end_destroy(receiver->front_end);
    free(receiver);
}

void cabc_receiver_push_native(struct cabc_receiver *receiver, enum cabc_sample_format format,
                               const void *samples, size_t count)
{
    receiver->sink.counts[CABC_COUNT_SAMPLES] += count;
    cabc_front_end_push(receiver->front_end, format, samples, count);
}

void cabc_receiver_push(struct cabc_receiver *receiver, const float *iq, size_t count)
{
    cabc_receiver_push_native(receiver, CABC_CF32, iq, count);
}

void cabc_receiver_flush(struct cabc_receiver *receiver)
{
    cabc_front_end_flush(receiver->front_end);
    receiver->waveform->flush(receiver->decoder);
    receiver->last_break = (struct position){
        .input = receiver->sink.counts[CABC_COUNT_SAMPLES],
        .waveform = receiver->samples_decoded,
    };
}

void cabc_receiver_gap(struct cabc_receiver *receiver)
{
    cabc_receiver_flush(receiver);
}

void cabc_receiver_want_estimates(struct cabc_receiver *receiver, bool wanted)
{
    receiver->sink.wants_estimates = wanted;
}

void cabc_receiver_want_bursts(struct cabc_receiver *receiver, bool wanted)
{
    receiver->sink.wants_bursts = wanted;
}

void cabc_receiver_want_symbols(struct cabc_receiver *receiver, bool wanted)
{
    receiver->sink.wants_symbols = wanted;
}

void cabc_receiver_set_overloaded(struct cabc_receiver *receiver, bool overloaded)
{
    receiver->sink.overloaded = overloaded;
}

enum cabc_status cabc_receiver_set_detector(struct cabc_receiver *receiver,
                                            enum cabc_detector_kind kind, struct cabc_error *error)
{
    const enum cabc_status status = cabc_detector_check(kind, receiver->antennas, error);
    if (status == CABC_OK) {
        receiver->waveform->set_detector(receiver->decoder, kind);
    }
    return status;
}

uint64_t cabc_receiver_count(const struct cabc_receiver *receiver, enum cabc_counter counter)
{
    return (unsigned)counter < CABC_COUNTERS ? receiver->sink.counts[counter] : 0;
}
