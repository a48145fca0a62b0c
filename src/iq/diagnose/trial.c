#include "iq/diagnose/trial.h"

#include "base/numeric.h"
#include "iq/diagnose/advice.h"
#include "receiver/receiver.h"

enum {
    PIECE = 8192,         /* samples at a time, so that a trial can end early */
    MOST_PREAMBLES = 100, /* after which it has seen enough */
};

/* Each bit per subcarrier takes 3 dB, and is 12 Mb/s or a little more. A good receiver needs some
 * 6 dB on top of that, and fading may take the rest. */
static const double DB_PER_MBPS = 0.25;
static const double AMPLE_MARGIN_DB = 20;

struct tally {
    struct cabc_outcome outcome;
    bool ignores_dsss;
};

static size_t antennas_of(const struct cabc_excerpt *excerpt, struct cabc_reading reading)
{
    return reading.only_antenna > 0 ? 1 : (size_t)excerpt->config->general.channels;
}

/* Fills the excerpt's samples, and returns how many there are for each antenna. */
static size_t convert(const struct cabc_excerpt *excerpt, struct cabc_reading reading)
{
    const size_t stored_antennas = (size_t)excerpt->config->general.channels;
    const size_t skipped = CABC_MIN(reading.skip_bytes, excerpt->byte_count);
    const size_t count =
        (excerpt->byte_count - skipped) / (2 * reading.encoding.bytes * stored_antennas);
    float complex *samples = excerpt->samples;
    cabc_encoding_decode(reading.encoding, excerpt->bytes + skipped, count * stored_antennas,
                         samples);
    for (size_t i = 0; i < count && reading.only_antenna > 0; i++) {
        samples[i] = samples[i * stored_antennas + reading.only_antenna - 1];
    }
    if (reading.undone.gain > 0) {
        cabc_undo_imbalance(reading.undone, samples, count * antennas_of(excerpt, reading));
    }
    return count;
}

struct cabc_iq_statistics cabc_trial_statistics(const struct cabc_excerpt *excerpt,
                                                struct cabc_reading reading)
{
    return cabc_iq_statistics(excerpt->samples, convert(excerpt, reading),
                              antennas_of(excerpt, reading));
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
    if (event->frame != NULL && !event->frame->fcs_ok) {
        outcome->bad_frames++;
        outcome->strong_failures +=
            event->frame->snr_db > AMPLE_MARGIN_DB + DB_PER_MBPS * event->frame->rate_mbps;
    }
}

/* Other bytes pass L-SIG and a CRC once in thousands of preambles. Greenfield has only the CRC. */
static size_t surely_skipped(const struct cabc_receiver *receiver)
{
    uint64_t counts[CABC_COUNTERS];
    for (int counter = 0; counter < CABC_COUNTERS; counter++) {
        counts[counter] = cabc_receiver_count(receiver, counter);
    }
    const uint64_t skipped = cabc_count_skipped(counts) - counts[CABC_COUNT_SKIPPED_GREENFIELD];
    return 2 * skipped >= counts[CABC_COUNT_PREAMBLES] ? CABC_MIN(skipped, CABC_TRIAL_FRAMES) : 0;
}

struct cabc_outcome cabc_trial_decode(const struct cabc_excerpt *excerpt,
                                      struct cabc_reading reading)
{
    const size_t antennas = antennas_of(excerpt, reading);
    struct cabc_config config = *excerpt->config;
    config.general.rate_hz = reading.rate_hz;
    config.general.channels = (int64_t)antennas;
    if (config.general.detector == CABC_DETECTOR_AUTO || reading.only_antenna > 0) {
        config.general.detector = CABC_DETECTOR_ML; /* spares the second passes */
    }
    config.input.offset_hz = reading.offset_hz;
    config.input.gain_db = reading.gain_db;
    config.input.swap_iq = reading.swap_iq;
    struct tally tally = {.ignores_dsss = excerpt->ignores_dsss};
    struct cabc_receiver *receiver = cabc_receiver_create(&config, note_frame, &tally, NULL);
    if (receiver == NULL) {
        return tally.outcome;
    }
    const size_t count = convert(excerpt, reading);
    for (size_t done = 0; done < count && tally.outcome.frames < CABC_TRIAL_FRAMES &&
                          cabc_receiver_count(receiver, CABC_COUNT_PREAMBLES) < MOST_PREAMBLES;
         done += PIECE) {
        cabc_receiver_push_native(receiver, CABC_CF32, excerpt->samples + done * antennas,
                                  CABC_MIN(count - done, PIECE));
    }
    cabc_receiver_flush(receiver);
    tally.outcome.skipped = excerpt->counts_skipped ? surely_skipped(receiver) : 0;
    cabc_receiver_destroy(receiver);
    return tally.outcome;
}
