#include "iq/diagnose/trial.h"

#include "base/numeric.h"
#include "receiver/receiver.h"

enum {
    PIECE = 8192,         /* samples at a time, so that a trial can end early */
    MOST_PREAMBLES = 100, /* after which it has seen enough */
};

struct tally {
    struct cabc_outcome outcome;
    bool ignores_dsss;
};

static size_t antennas_of(const struct cabc_trial *trial, struct cabc_reading reading)
{
    return reading.only_antenna > 0 ? 1 : (size_t)trial->config->general.channels;
}

/* Fills the trial's samples, and returns how many there are for each antenna. */
static size_t convert(const struct cabc_trial *trial, struct cabc_reading reading)
{
    const size_t stored_antennas = (size_t)trial->config->general.channels;
    const size_t skipped = CABC_MIN(reading.skip_bytes, trial->byte_count);
    const size_t count =
        (trial->byte_count - skipped) / (2 * reading.encoding.bytes * stored_antennas);
    float complex *samples = trial->samples;
    cabc_encoding_decode(reading.encoding, trial->bytes + skipped, count * stored_antennas,
                         samples);
    for (size_t i = 0; i < count && reading.only_antenna > 0; i++) {
        samples[i] = samples[i * stored_antennas + reading.only_antenna - 1];
    }
    if (reading.undone.gain > 0) {
        cabc_undo_imbalance(reading.undone, samples, count * antennas_of(trial, reading));
    }
    return count;
}

struct cabc_iq_statistics cabc_trial_statistics(const struct cabc_trial *trial,
                                                struct cabc_reading reading)
{
    return cabc_iq_statistics(trial->samples, convert(trial, reading), antennas_of(trial, reading));
}

static void note_frame(const struct cabc_event *event, void *user)
{
    struct tally *tally = user;
    struct cabc_outcome *outcome = &tally->outcome;
    if (event->frame != NULL && event->frame->fcs_ok && outcome->frames < CABC_TRIAL_FRAMES &&
        !(tally->ignores_dsss && event->frame->format == CABC_FORMAT_DSSS)) {
        outcome->sample[outcome->frames] = event->sample;
        outcome->cfo_hz[outcome->frames++] = event->frame->cfo_hz;
    }
}

struct cabc_outcome cabc_trial_decode(const struct cabc_trial *trial, struct cabc_reading reading)
{
    const size_t antennas = antennas_of(trial, reading);
    struct cabc_config config = *trial->config;
    config.general.rate_hz = reading.rate_hz;
    config.general.channels = (int64_t)antennas;
    if (config.general.detector == CABC_DETECTOR_AUTO || reading.only_antenna > 0) {
        config.general.detector = CABC_DETECTOR_ML; /* spares the second passes */
    }
    config.input.offset_hz = reading.offset_hz;
    config.input.gain_db = reading.gain_db;
    config.input.swap_iq = reading.swap_iq;
    struct tally tally = {.ignores_dsss = trial->ignores_dsss};
    struct cabc_receiver *receiver = cabc_receiver_create(&config, note_frame, &tally, NULL);
    if (receiver == NULL) {
        return tally.outcome;
    }
    const size_t count = convert(trial, reading);
    for (size_t done = 0; done < count && tally.outcome.frames < CABC_TRIAL_FRAMES &&
                          cabc_receiver_count(receiver, CABC_COUNT_PREAMBLES) < MOST_PREAMBLES;
         done += PIECE) {
        cabc_receiver_push_native(receiver, CABC_CF32, trial->samples + done * antennas,
                                  CABC_MIN(count - done, PIECE));
    }
    cabc_receiver_flush(receiver);
    cabc_receiver_destroy(receiver);
    return tally.outcome;
}
