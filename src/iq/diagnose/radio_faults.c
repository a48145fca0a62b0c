/* Tests for faults of the radio that no flag mends. */
#include "iq/diagnose/causes.h"

#include "base/number.h"
#include "base/numeric.h"

#include <stdlib.h>

/* An image 35 dB down harms no constellation that Wi-Fi uses. */
static const double HARMLESS_IMAGE = 3e-4;

/* This turns two antennas by a radian against each other in a packet of 1 ms. */
static const double HARMFUL_DRIFT_HZ = 160;

static const double STANDARD_ERRORS = 6;

/* Two antennas see a packet start within so many seconds of each other. */
static const double SAME_START_S = 2e-6;

static bool is_far_better(size_t frames, size_t before)
{
    return frames >= 2 * before + 2;
}

/* The mean difference between the carrier offsets of the frames that both antennas decoded, or 0 if
 * it could be noise. */
static double drift_hz(const struct cabc_outcome *a, const struct cabc_outcome *b, double rate_hz)
{
    double count = 0;
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < a->frames; i++) {
        const bool is_new_packet = i == 0 || a->sample[i] != a->sample[i - 1];
        for (size_t j = 0; j < b->frames && is_new_packet; j++) {
            if (fabs((double)a->sample[i] - (double)b->sample[j]) < SAME_START_S * rate_hz) {
                const double difference = b->cfo_hz[j] - a->cfo_hz[i];
                count++;
                sum += difference;
                squares += difference * difference;
                break;
            }
        }
    }
    if (count < 4) {
        return 0;
    }
    const double mean = sum / count;
    const double standard_error = sqrt(fmax(squares / count - mean * mean, 0) / (count - 1));
    return fabs(mean) > fmax(STANDARD_ERRORS * standard_error, HARMFUL_DRIFT_HZ) ? mean : 0;
}

struct cabc_advice cabc_diagnose_antennas(const struct cabc_evidence *evidence)
{
    const size_t antennas = (size_t)evidence->excerpt.config->general.channels;
    struct cabc_outcome alone[CABC_MAX_ANTENNAS] = {0};
    size_t best = 0;
    for (size_t m = 0; m < antennas; m++) {
        struct cabc_reading reading = evidence->given;
        reading.only_antenna = m + 1;
        alone[m] = cabc_trial_decode(&evidence->excerpt, reading);
        const double drift = m > 0 ? drift_hz(&alone[best], &alone[m], reading.rate_hz) : 0;
        if (drift != 0) {
            return cabc_say("the antennas are not coherent: the carriers of %zu and %zu differ by "
                            "%sHz; give the receivers one oscillator, or decode each alone",
                            best + 1, m + 1, cabc_format_si(100 * round(fabs(drift) / 100)).text);
        }
        best = alone[m].frames > alone[best].frames ? m : best;
    }
    if (!is_far_better(alone[best].frames,
                       cabc_trial_decode(&evidence->excerpt, evidence->given).frames)) {
        return (struct cabc_advice){""};
    }
    return cabc_say("antenna %zu decodes alone, but not with the rest; they must be coherent, with "
                    "one oscillator and one sample clock, and start on the same sample",
                    best + 1);
}

/* Each antenna has a mixer of its own, so the first stands for all, and is tried alone. */
struct cabc_advice cabc_diagnose_imbalance(const struct cabc_evidence *evidence)
{
    struct cabc_reading plain = evidence->given;
    plain.only_antenna = 1;
    struct cabc_reading balanced = plain;
    balanced.undone = cabc_trial_statistics(&evidence->excerpt, plain).imbalance;
    const double gain_db = 2 * cabc_to_db(balanced.undone.gain);
    const double image = (pow(log(balanced.undone.gain), 2) + pow(balanced.undone.radians, 2)) / 4;
    if (!(image > HARMLESS_IMAGE) ||
        !is_far_better(cabc_trial_decode(&evidence->excerpt, balanced).frames,
                       cabc_trial_decode(&evidence->excerpt, plain).frames)) {
        return (struct cabc_advice){""};
    }
    return cabc_say("the radio has an IQ imbalance of %s dB and %.0f degrees, without which frames "
                    "decode; calibrate it, or lower the source's rate",
                    cabc_format_number(round(10 * fabs(gain_db)) / 10).text,
                    fabs(balanced.undone.radians) * 180 / CABC_PI);
}

/* What is left when no other fault explains it. The trial decodes as --detector ml does. */
struct cabc_advice cabc_diagnose_strength(const struct cabc_evidence *evidence)
{
    const struct cabc_outcome outcome = cabc_trial_decode(&evidence->excerpt, evidence->given);
    if (outcome.frames > 0 || 2 * outcome.strong_failures <= outcome.bad_frames) {
        return (struct cabc_advice){""};
    }
    return cabc_say(
        "headers but no frame with a good FCS, though the signal is strong; a waveform "
        "generator's payloads carry none (--json shows them), or else samples were "
        "lost, or the signal is distorted%s",
        evidence->excerpt.config->general.channels > 1 ? ", or the antennas are not coherent" : "");
}
