#include "iq/diagnose/diagnosis.h"

#include "base/number.h"
#include "base/numeric.h"
#include "iq/diagnose/excerpt.h"
#include "iq/diagnose/triage.h"
#include "iq/file/encoding.h"
#include "receiver/receiver.h"
#include "receiver/waveforms.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    PIECE = 8192,         /* samples at a time, so that a trial ends at its first frame */
    OFFSET_STEPS = 6,     /* either way: multipath moves the spectrum's middle by a few MHz */
    MOST_PREAMBLES = 100, /* without a frame, after which a trial has failed */
};

/* As a share of the channel's width; the receiver takes up the rest as carrier offset. */
static const double OFFSET_STEP = 1.0 / 40;
static const double OFFSET_ROUNDING_HZ = 100e3;

/* Floats whose peak lies further from 1 are worth scaling. */
static const double USABLE_DECADES = 6;

/* A few percent of the samples in packets on a quiet channel, which ruins dense QAM. */
static const double HARMFUL_CLIPPING = 1e-3;

/* Kurtoses. Even a signal that is clipped flat has no twin that looks like noise. */
static const double TWO_HEAPS = 1.7;
static const double ONE_HEAP = 2.3;

static const char *const USUAL_FORMATS[] = {"cf32", "cs16", "cs8",     "cu8",    "cf64",
                                            "cs32", "cu16", "cs16_be", "cf32_be"};

static const double USUAL_RATES_HZ[] = {20e6,    25e6,    40e6, 30.72e6,   22e6,    50e6,  30e6,
                                        24e6,    61.44e6, 56e6, 33.3333e6, 80e6,    32e6,  60e6,
                                        23.04e6, 100e6,   10e6, 5e6,       20.48e6, 19.2e6};

/* One way to read the bytes. */
struct reading {
    const char *format;
    double rate_hz;
    double offset_hz;
    double gain_db;
    bool swap_iq;
};

struct inquiry {
    const struct cabc_config *config;
    const uint64_t *counts; /* of the run that failed */
    const void *bytes;
    size_t byte_count;
    float complex *samples; /* the bytes, in the format that was last tried */
    size_t count;           /* per antenna */
    struct reading given;
    struct reading found;
    bool has_frame;
    double cfo_hz;   /* of that frame */
    bool has_bursts; /* whether the last trial saw energy come and go */
};

static void read_as(struct inquiry *inquiry, const char *format)
{
    const struct cabc_encoding encoding = cabc_encoding_named(format);
    const size_t values = inquiry->byte_count / (2 * encoding.bytes);
    cabc_encoding_decode(encoding, inquiry->bytes, values, inquiry->samples);
    inquiry->count = values / (size_t)inquiry->config->general.channels;
}

static struct cabc_iq_statistics survey_as(struct inquiry *inquiry, const char *format)
{
    read_as(inquiry, format);
    return cabc_iq_statistics(inquiry->samples, inquiry->count,
                              (size_t)inquiry->config->general.channels);
}

static void note_frame(const struct cabc_event *event, void *user)
{
    struct inquiry *inquiry = user;
    if (event->frame != NULL && event->frame->fcs_ok) {
        inquiry->has_frame = true;
        inquiry->cfo_hz = event->frame->cfo_hz;
    }
}

static bool decodes(struct inquiry *inquiry, struct reading reading)
{
    struct cabc_config config = *inquiry->config;
    config.general.rate_hz = reading.rate_hz;
    if (config.general.detector == CABC_DETECTOR_AUTO) {
        config.general.detector = CABC_DETECTOR_ML; /* spares the second passes */
    }
    config.input.offset_hz = reading.offset_hz;
    config.input.gain_db = reading.gain_db;
    config.input.swap_iq = reading.swap_iq;
    struct cabc_receiver *receiver = cabc_receiver_create(&config, note_frame, inquiry, NULL);
    if (receiver == NULL) {
        return false;
    }
    for (size_t done = 0; done < inquiry->count && !inquiry->has_frame &&
                          cabc_receiver_count(receiver, CABC_COUNT_PREAMBLES) < MOST_PREAMBLES;
         done += PIECE) {
        cabc_receiver_push_native(receiver, CABC_CF32,
                                  inquiry->samples + done * (size_t)config.general.channels,
                                  CABC_MIN(inquiry->count - done, PIECE));
    }
    cabc_receiver_flush(receiver);
    inquiry->has_bursts = cabc_receiver_count(receiver, CABC_COUNT_ENERGY_BURSTS) > 0;
    inquiry->found = reading;
    cabc_receiver_destroy(receiver);
    return inquiry->has_frame;
}

static struct reading swapped(struct reading reading)
{
    reading.swap_iq = !reading.swap_iq;
    return reading;
}

static bool decodes_either_way(struct inquiry *inquiry, struct reading reading)
{
    return decodes(inquiry, reading) || decodes(inquiry, swapped(reading));
}

static bool try_gain(struct inquiry *inquiry, double peak)
{
    const double decades = peak > 0 ? round(log10(peak)) : 0;
    struct reading reading = inquiry->given;
    reading.gain_db = -20 * CABC_CLAMP(decades, -20, 20);
    return fabs(decades) > USABLE_DECADES && decodes_either_way(inquiry, reading);
}

static bool try_rates(struct inquiry *inquiry)
{
    struct reading reading = inquiry->given;
    for (size_t i = 0; i < CABC_COUNT_OF(USUAL_RATES_HZ); i++) {
        reading.rate_hz = USUAL_RATES_HZ[i];
        if (reading.rate_hz != inquiry->given.rate_hz && decodes_either_way(inquiry, reading)) {
            return true;
        }
    }
    return false;
}

/* Works outwards from the middle of the spectrum. */
static bool try_offsets(struct inquiry *inquiry, double centre_turns, double width_hz)
{
    struct reading reading = inquiry->given;
    const double centre_hz = (reading.swap_iq ? -1 : 1) * centre_turns * reading.rate_hz;
    for (int trial = 1; trial <= 2 * OFFSET_STEPS + 1; trial++) {
        const int steps = trial % 2 == 0 ? trial / 2 : -(trial / 2);
        reading.offset_hz = centre_hz + steps * OFFSET_STEP * width_hz;
        if (decodes(inquiry, reading)) {
            inquiry->found.offset_hz =
                OFFSET_ROUNDING_HZ *
                round((reading.offset_hz + inquiry->cfo_hz) / OFFSET_ROUNDING_HZ);
            /* Any nearer, and a marginal frame has merely been lucky. */
            return fabs(inquiry->found.offset_hz - inquiry->given.offset_hz) >
                   OFFSET_STEP * width_hz;
        }
    }
    return false;
}

/* Signed integers read as unsigned, or the reverse, fall into two heaps, and still give some
 * frames. Returns the likelier of a format and its twin. */
static const char *likelier_twin(struct inquiry *inquiry, const char *format)
{
    static const char *const twins[] = {"cs8", "cu8", "cs16", "cu16"};
    for (size_t i = 0; i < CABC_COUNT_OF(twins); i++) {
        if (strcmp(format, twins[i]) == 0) {
            const double own = survey_as(inquiry, format).kurtosis[0];
            return own < TWO_HEAPS && survey_as(inquiry, twins[i ^ 1]).kurtosis[0] > ONE_HEAP
                       ? twins[i ^ 1]
                       : format;
        }
    }
    return format;
}

static bool try_formats(struct inquiry *inquiry)
{
    struct reading reading = inquiry->given;
    for (size_t i = 0; i < CABC_COUNT_OF(USUAL_FORMATS); i++) {
        reading.format = USUAL_FORMATS[i];
        if (strcmp(reading.format, inquiry->given.format) != 0) {
            read_as(inquiry, reading.format);
            if (decodes_either_way(inquiry, reading)) {
                inquiry->found.format = likelier_twin(inquiry, reading.format);
                return true;
            }
        }
    }
    return false;
}

__attribute__((format(printf, 2, 3))) static void say(struct cabc_diagnosis *diagnosis,
                                                      const char *format, ...)
{
    const size_t used = strlen(diagnosis->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(diagnosis->message + used, sizeof diagnosis->message - used, format, arguments);
    va_end(arguments);
    diagnosis->found = true;
}

/* Twice the rate, half the width and two interleaved antennas all look alike. */
static void name_lookalikes(const struct inquiry *inquiry, double width_hz,
                            struct cabc_diagnosis *diagnosis)
{
    const double factor = inquiry->found.rate_hz / inquiry->given.rate_hz;
    if ((factor == 2 || factor == 4) && width_hz / factor >= 5e6) {
        say(diagnosis, " (or, if that is what it holds, --set wifi.bandwidth_mhz=%.0f",
            width_hz / factor / 1e6);
        if (inquiry->config->general.channels == 1) {
            say(diagnosis, " or --channels %.0f", factor);
        }
        say(diagnosis, ")");
    }
}

/* A reading differs from the given one in one way, and perhaps in the order of I and Q. */
static void explain(struct reading given, struct reading found, struct cabc_diagnosis *diagnosis)
{
    if (strcmp(found.format, given.format) != 0) {
        say(diagnosis, "the sample type is wrong; frames decode with --format %s", found.format);
    } else if (found.rate_hz != given.rate_hz) {
        say(diagnosis, "the sample rate is wrong; frames decode with --rate %s",
            cabc_format_si(found.rate_hz).text);
    } else if (found.offset_hz != given.offset_hz) {
        say(diagnosis, "the channel lies elsewhere in the band; frames decode with --offset %s",
            cabc_format_si(found.offset_hz + 0.0).text);
    } else if (found.gain_db != given.gain_db) {
        say(diagnosis, "the samples are too %s; frames decode with --set input.gain_db=%.0f",
            found.gain_db > given.gain_db ? "small" : "large", found.gain_db);
    }
    if (found.swap_iq != given.swap_iq) {
        say(diagnosis, "%s %s --swap-iq",
            diagnosis->found ? " and, as I and Q are swapped,"
                             : "I and Q are swapped; frames decode",
            found.swap_iq ? "with" : "without");
    }
}

static bool mostly_fail(const uint64_t *counts)
{
    return counts[CABC_COUNT_FRAMES] <= 2 * counts[CABC_COUNT_FRAMES_BAD];
}

static struct cabc_diagnosis inquire(struct inquiry *inquiry, struct cabc_suspects suspects,
                                     double width_hz)
{
    const struct cabc_general_config *general = &inquiry->config->general;
    struct cabc_diagnosis diagnosis = {0};
    const uint64_t frames = inquiry->counts[CABC_COUNT_FRAMES];
    const char *twin = frames > 0 ? likelier_twin(inquiry, inquiry->given.format) : NULL;
    if (twin != NULL && strcmp(twin, inquiry->given.format) != 0) {
        say(&diagnosis, "the sample type is wrong; the values fit --format %s", twin);
        return diagnosis;
    }
    const struct cabc_iq_statistics survey = survey_as(inquiry, inquiry->given.format);
    const bool decoded = suspects.band && decodes(inquiry, swapped(inquiry->given));
    const bool may_be_wifi =
        suspects.band && general->waveform == CABC_WAVEFORM_WIFI &&
        (inquiry->has_bursts || inquiry->counts[CABC_COUNT_SAMPLES] <= CABC_ONE_PACKET);
    if (decoded ||
        (suspects.encoding && (try_gain(inquiry, survey.peak) || try_formats(inquiry)))) {
        explain(inquiry->given, inquiry->found, &diagnosis);
        return diagnosis;
    }
    read_as(inquiry, inquiry->given.format);
    if (may_be_wifi &&
        (try_rates(inquiry) || try_offsets(inquiry, survey.centre_turns, width_hz))) {
        explain(inquiry->given, inquiry->found, &diagnosis);
        name_lookalikes(inquiry, width_hz, &diagnosis);
    } else if (mostly_fail(inquiry->counts) && survey.clipped_share > HARMFUL_CLIPPING) {
        say(&diagnosis, "clipping in %s%% of the samples; record again with less gain",
            cabc_format_number(round(1000 * survey.clipped_share) / 10).text);
    }
    return diagnosis;
}

struct cabc_diagnosis cabc_diagnose(const struct cabc_symptoms *symptoms)
{
    const struct cabc_config *config = symptoms->config;
    struct cabc_waveform_timing timing;
    const uint64_t *counts = symptoms->counts;
    const bool fine = !mostly_fail(counts) && counts[CABC_COUNT_SAMPLES_CLIPPED] == 0;
    if (fine || cabc_waveform_of(config)->describe(config, &timing, NULL) != CABC_OK) {
        return (struct cabc_diagnosis){0};
    }
    struct inquiry inquiry = {
        .config = config,
        .counts = counts,
        .bytes = symptoms->head,
        .byte_count = CABC_MIN(symptoms->head_bytes, CABC_TRIAGE_BYTES),
        .samples =
            calloc(CABC_DIAGNOSIS_BYTES / cabc_sample_bytes(CABC_CS8), sizeof(float complex)),
        .given = {cabc_sample_format_name(cabc_iq_info(symptoms->reader)->format),
                  config->general.rate_hz > 0 ? config->general.rate_hz : timing.rate_hz,
                  config->input.offset_hz, config->input.gain_db, config->input.swap_iq},
    };
    if (inquiry.samples == NULL) {
        return (struct cabc_diagnosis){0};
    }
    const struct cabc_iq_statistics start = survey_as(&inquiry, inquiry.given.format);
    const struct cabc_suspects suspects = cabc_triage(config->general.waveform, counts, &start);
    const bool thorough = suspects.encoding || suspects.band;
    if (thorough || counts[CABC_COUNT_FRAMES_BAD] > 0) {
        inquiry.byte_count =
            cabc_iq_liveliest_excerpt(symptoms->reader, symptoms->head, symptoms->head_bytes,
                                      thorough ? CABC_DIAGNOSIS_BYTES : CABC_TRIAGE_BYTES);
    }
    const struct cabc_diagnosis diagnosis = inquire(&inquiry, suspects, timing.rate_hz);
    free(inquiry.samples);
    return diagnosis;
}
