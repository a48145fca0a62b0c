#include "iq/diagnosis.h"

#include "base/number.h"
#include "base/numeric.h"
#include "receiver/receiver.h"
#include "receiver/waveforms.h"

#include <stdio.h>

/* Enough samples for a few of the longest packets at any rate tried. */
static const size_t MOST_SAMPLES = 1 << 19;

/* What radios are commonly run at. */
static const double USUAL_RATES_HZ[] = {20e6,    25e6,      40e6, 30.72e6, 22e6, 50e6,
                                        61.44e6, 100e6 / 3, 30e6, 24e6,    56e6, 80e6};

/* One way to read the bytes. */
struct reading {
    enum cabc_sample_format format;
    double rate_hz;
    bool swap_iq;
};

static void ignore(const struct cabc_event *event, void *user)
{
    (void)event;
    (void)user;
}

static bool decodes(const struct cabc_config *given, struct reading reading, const void *samples,
                    size_t bytes)
{
    struct cabc_config config = *given;
    config.general.rate_hz = reading.rate_hz;
    config.general.detector = CABC_DETECTOR_ML;
    config.input.swap_iq = reading.swap_iq;
    struct cabc_receiver *receiver = cabc_receiver_create(&config, ignore, NULL, NULL);
    if (receiver == NULL) {
        return false;
    }
    const size_t count =
        bytes / (cabc_sample_bytes(reading.format) * (size_t)config.general.channels);
    cabc_receiver_push_native(receiver, reading.format, samples,
                              CABC_MIN(count, MOST_SAMPLES * (size_t)(1 + reading.rate_hz / 25e6)));
    cabc_receiver_flush(receiver);
    const bool good = cabc_receiver_count(receiver, CABC_COUNT_FRAMES) > 0;
    cabc_receiver_destroy(receiver);
    return good;
}

static struct cabc_diagnosis explain(struct reading given, struct reading found)
{
    char format[32] = "";
    char rate[64] = "";
    const bool new_format = found.format != given.format;
    const bool new_rate = found.rate_hz != given.rate_hz;
    const bool new_order = found.swap_iq != given.swap_iq;
    if (new_format) {
        snprintf(format, sizeof format, " --format %s", cabc_sample_format_name(found.format));
    }
    if (new_rate) {
        snprintf(rate, sizeof rate, " --rate %s", cabc_format_si(found.rate_hz).text);
    }
    struct cabc_diagnosis diagnosis = {.found = true};
    snprintf(diagnosis.message, sizeof diagnosis.message, "%s%s%s%s; frames decode %s%s%s%s",
             new_format ? "the sample type is wrong" : "",
             new_rate ? "the sample rate is wrong" : "",
             new_order && (new_format || new_rate) ? ", and " : "",
             new_order ? "I and Q are swapped" : "",
             new_format || new_rate || found.swap_iq ? "with" : "", format, rate,
             !new_order               ? ""
             : found.swap_iq          ? " --swap-iq"
             : new_format || new_rate ? " and without --swap-iq"
                                      : "without --swap-iq");
    return diagnosis;
}

/* Tries each other format, and each usual rate, with I and Q either way round. */
struct cabc_diagnosis cabc_diagnose(const struct cabc_config *config,
                                    enum cabc_sample_format format, const void *samples,
                                    size_t bytes)
{
    struct cabc_waveform_timing timing;
    if (cabc_waveform_of(config)->describe(config, &timing, NULL) != CABC_OK) {
        return (struct cabc_diagnosis){0};
    }
    const struct reading given = {
        format, config->general.rate_hz > 0 ? config->general.rate_hz : timing.rate_hz,
        config->input.swap_iq};
    const size_t formats = CABC_CU8 + 1;
    const size_t rates =
        config->general.waveform == CABC_WAVEFORM_WIFI ? CABC_COUNT_OF(USUAL_RATES_HZ) : 0;
    for (size_t trial = 1; trial < 2 * (formats + rates); trial++) {
        const size_t change = trial / 2;
        struct reading reading = given;
        reading.swap_iq = given.swap_iq != (trial % 2 != 0);
        if (change < formats) {
            reading.format = (enum cabc_sample_format)((format + change) % formats);
        } else if (USUAL_RATES_HZ[change - formats] != given.rate_hz) {
            reading.rate_hz = USUAL_RATES_HZ[change - formats];
        } else {
            continue;
        }
        if (decodes(config, reading, samples, bytes)) {
            return explain(given, reading);
        }
    }
    return (struct cabc_diagnosis){0};
}
