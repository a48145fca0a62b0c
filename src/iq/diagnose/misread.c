/* Tests for a recording that is read in the wrong way. Each tries the likely alternatives, mostly
 * with I and Q in either order, and names the flag for the one that decodes. */
#include "iq/diagnose/causes.h"

#include "base/number.h"
#include "base/numeric.h"

/* In shares of the channel's width: the receiver takes up half a step as carrier offset, and
 * multipath moves the middle of the spectrum by a few MHz. */
static const double OFFSET_STEP = 1.0 / 40;
static const int OFFSET_STEPS = 6;
static const double OFFSET_ROUNDING = 1.0 / 200;

/* Floats whose peak lies further from 1 are worth scaling. */
static const double USABLE_DECADES = 6;

/* Values with two peaks have a kurtosis near 1, and noise has 3. A signal that is clipped flat has
 * two peaks as well, but it does not look like noise with the other signedness either. */
static const double BIMODAL_KURTOSIS = 1.7;
static const double UNIMODAL_KURTOSIS = 2.3;

static const char *const USUAL_FORMATS[] = {"cf32", "cs16", "cs8",     "cu8",    "cf64",
                                            "cs32", "cu16", "cs16_be", "cf32_be"};

static const double USUAL_RATES_HZ[] = {20e6,    25e6,    40e6, 30.72e6,   22e6,    50e6,   30e6,
                                        24e6,    61.44e6, 56e6, 33.3333e6, 80e6,    32e6,   60e6,
                                        23.04e6, 100e6,   10e6, 5e6,       20.48e6, 19.2e6, 44e6};

static const struct cabc_advice RULED_OUT;

static size_t packets_of(const struct cabc_evidence *evidence, struct cabc_reading reading)
{
    const struct cabc_outcome outcome = cabc_trial_decode(&evidence->excerpt, reading);
    return CABC_MAX(outcome.frames, outcome.skipped);
}

static const char *what_decodes(const struct cabc_evidence *evidence, struct cabc_reading reading)
{
    return cabc_trial_decode(&evidence->excerpt, reading).frames > 0 ? "frames" : "headers";
}

static struct cabc_reading swapped(struct cabc_reading reading)
{
    reading.swap_iq = !reading.swap_iq;
    return reading;
}

/* Tries both orders of I and Q, keeps the better in the reading, and returns its packets. */
static size_t try_both_orders(const struct cabc_evidence *evidence, struct cabc_reading *reading)
{
    const size_t plain = packets_of(evidence, *reading);
    const size_t other = plain < CABC_TRIAL_FRAMES ? packets_of(evidence, swapped(*reading)) : 0;
    *reading = other > plain ? swapped(*reading) : *reading;
    return CABC_MAX(plain, other);
}

static const char *order_note(const struct cabc_evidence *evidence, struct cabc_reading found)
{
    return found.swap_iq == evidence->given.swap_iq ? ""
           : found.swap_iq                          ? " and, as I and Q are swapped, with --swap-iq"
                           : " and, as I and Q are swapped, without --swap-iq";
}

/* Signed integers read as unsigned, or the reverse, gather near both ends of the range, and still
 * give some frames. Returns the name of the other type if it is the likelier, or else NULL. */
static const char *likelier_signedness(const struct cabc_evidence *evidence,
                                       struct cabc_reading reading)
{
    static const char *const types[] = {"cs8", "cu8", "cs16", "cu16"};
    for (size_t i = 0; i < CABC_COUNT_OF(types); i++) {
        if (cabc_encoding_equal(reading.encoding, cabc_encoding_named(types[i])) &&
            cabc_trial_statistics(&evidence->excerpt, reading).kurtosis[0] < BIMODAL_KURTOSIS) {
            reading.encoding = cabc_encoding_named(types[i ^ 1]);
            const double kurtosis = cabc_trial_statistics(&evidence->excerpt, reading).kurtosis[0];
            return kurtosis > UNIMODAL_KURTOSIS ? types[i ^ 1] : NULL;
        }
    }
    return NULL;
}

struct cabc_advice cabc_diagnose_signedness(const struct cabc_evidence *evidence)
{
    const char *likelier = evidence->is_as_stored && !evidence->states_format
                               ? likelier_signedness(evidence, evidence->given)
                               : NULL;
    return likelier != NULL
               ? cabc_say("the sample type is wrong; the values fit --format %s", likelier)
               : RULED_OUT;
}

static size_t packets_skipping(const struct cabc_evidence *evidence, size_t bytes)
{
    struct cabc_reading reading = evidence->given;
    reading.skip_bytes = bytes;
    return packets_of(evidence, reading);
}

/* A file that starts on Q looks much like one with I and Q swapped, and its slowest frames may
 * decode either way. So the most frames decide, and in a tie the file's length does. */
struct cabc_advice cabc_diagnose_alignment(const struct cabc_evidence *evidence)
{
    const size_t sample_bytes = 2 * evidence->given.encoding.bytes;
    const size_t likeliest = evidence->spare_bytes % sample_bytes;
    size_t most = packets_of(evidence, swapped(evidence->given));
    size_t best = 0;
    for (size_t bytes = 1; bytes < sample_bytes && evidence->is_as_stored; bytes++) {
        const size_t frames =
            most < CABC_TRIAL_FRAMES || bytes == likeliest ? packets_skipping(evidence, bytes) : 0;
        if (frames > most || (frames == most && bytes == likeliest)) {
            most = frames;
            best = bytes;
        }
    }
    if (most == 0 || most <= 2 * packets_of(evidence, evidence->given)) {
        return RULED_OUT;
    }
    /* The other byte order, too, puts the top byte in its place; and its samples are whole. */
    struct cabc_reading reversed = evidence->given;
    reversed.encoding.big_endian = !reversed.encoding.big_endian;
    if (best % 2 != 0 && sample_bytes > 2 && likeliest == 0 &&
        packets_of(evidence, reversed) >= most) {
        return RULED_OUT;
    }
    if (best == 0) {
        return cabc_say("I and Q are swapped; %s decode %s --swap-iq",
                        what_decodes(evidence, swapped(evidence->given)),
                        evidence->given.swap_iq ? "without" : "with");
    }
    struct cabc_reading aligned = evidence->given;
    aligned.skip_bytes = best;
    return cabc_say(
        "the file starts in mid-sample%s, as it has an unknown header or was cut there; "
        "%s decode with --skip-bytes %zu",
        2 * best == sample_bytes ? " (on Q)" : "", what_decodes(evidence, aligned),
        (size_t)evidence->excerpt.config->input.skip_bytes + best);
}

struct cabc_advice cabc_diagnose_level(const struct cabc_evidence *evidence)
{
    const double peak = evidence->statistics.peak;
    const double decades = peak > 0 ? round(log10(peak)) : 0;
    struct cabc_reading reading = evidence->given;
    reading.gain_db = -20 * CABC_CLAMP(decades, -20, 20) + 0.0;
    const bool is_usable = fabs(decades + evidence->given.gain_db / 20) <= USABLE_DECADES;
    if (is_usable || try_both_orders(evidence, &reading) == 0) {
        return RULED_OUT;
    }
    return cabc_say("the samples are too %s; %s decode with --set input.gain_db=%.0f%s",
                    reading.gain_db > evidence->given.gain_db ? "small" : "large",
                    what_decodes(evidence, reading), reading.gain_db,
                    order_note(evidence, reading));
}

struct cabc_advice cabc_diagnose_format(const struct cabc_evidence *evidence)
{
    for (size_t i = 0;
         i < CABC_COUNT_OF(USUAL_FORMATS) && evidence->is_as_stored && !evidence->states_format;
         i++) {
        struct cabc_reading reading = evidence->given;
        reading.encoding = cabc_encoding_named(USUAL_FORMATS[i]);
        if (!cabc_encoding_equal(reading.encoding, evidence->given.encoding) &&
            try_both_orders(evidence, &reading) > 0) {
            const char *likelier = likelier_signedness(evidence, reading);
            return cabc_say("the sample type is wrong; %s decode with --format %s%s",
                            what_decodes(evidence, reading),
                            likelier != NULL ? likelier : USUAL_FORMATS[i],
                            order_note(evidence, reading));
        }
    }
    return RULED_OUT;
}

/* Twice the rate, half the width and two interleaved antennas all look alike. */
static struct cabc_advice lookalikes(const struct cabc_evidence *evidence, double rate_hz)
{
    const double factor = rate_hz / evidence->given.rate_hz;
    const double width_mhz = evidence->channel_width_hz / factor / 1e6;
    if ((factor != 2 && factor != 4) || width_mhz < 5) {
        return RULED_OUT;
    }
    const bool may_be_interleaved = evidence->excerpt.config->general.channels == 1;
    return cabc_say(" (or, if that is what it holds, --set wifi.bandwidth_mhz=%.0f%s)", width_mhz,
                    !may_be_interleaved ? ""
                    : factor == 2       ? " or --channels 2"
                                        : " or --channels 4");
}

struct cabc_advice cabc_diagnose_rate(const struct cabc_evidence *evidence)
{
    for (size_t i = 0; i < CABC_COUNT_OF(USUAL_RATES_HZ); i++) {
        struct cabc_reading reading = evidence->given;
        reading.rate_hz = USUAL_RATES_HZ[i];
        if (reading.rate_hz != evidence->given.rate_hz && try_both_orders(evidence, &reading) > 0) {
            return cabc_say("the sample rate is wrong; %s decode with --rate %s%s%s",
                            what_decodes(evidence, reading), cabc_format_si(reading.rate_hz).text,
                            order_note(evidence, reading),
                            lookalikes(evidence, reading.rate_hz).text);
        }
    }
    return RULED_OUT;
}

/* Works outwards from `centre_hz` by so many steps. Returns whether a packet decoded, and then the
 * reading has its carrier. A skipped packet gives no carrier offset, so its carrier is taken to lie
 * one step further out than where it first showed. */
static bool find_carrier(const struct cabc_evidence *evidence, double centre_hz, int most_steps,
                         struct cabc_reading *reading)
{
    const double step_hz = OFFSET_STEP * evidence->channel_width_hz;
    for (int trial = 1; trial <= 2 * most_steps + 1; trial++) {
        const int steps = trial % 2 == 0 ? trial / 2 : -(trial / 2);
        reading->offset_hz = centre_hz + steps * step_hz;
        const struct cabc_outcome outcome = cabc_trial_decode(&evidence->excerpt, *reading);
        if (outcome.frames > 0 || outcome.skipped > 0) {
            reading->offset_hz +=
                outcome.frames > 0 ? outcome.cfo_hz[0] : CABC_CLAMP(steps, -1, 1) * step_hz;
            return true;
        }
    }
    return false;
}

struct cabc_advice cabc_diagnose_offset(const struct cabc_evidence *evidence)
{
    const struct cabc_reading *given = &evidence->given;
    const double width_hz = evidence->channel_width_hz;
    const double middle_hz =
        (given->swap_iq ? -1 : 1) * evidence->statistics.centre_turns * given->rate_hz;
    /* A channel that fills the band has no middle to go by. */
    const bool fills_band =
        fabs(middle_hz) > OFFSET_STEP * width_hz && given->rate_hz < 1.5 * width_hz;
    /* The centre of a channel of 40 MHz or more lies between two of 20 MHz. */
    const bool may_be_wide = given->rate_hz >= 2 * width_hz;
    struct cabc_reading found = *given;
    if (!find_carrier(evidence, middle_hz, OFFSET_STEPS, &found) &&
        !(fills_band && find_carrier(evidence, 0, OFFSET_STEPS, &found)) &&
        !(may_be_wide && (find_carrier(evidence, -width_hz / 2, 0, &found) ||
                          find_carrier(evidence, width_hz / 2, 0, &found)))) {
        return RULED_OUT;
    }
    /* Any nearer, and a marginal frame has merely been lucky. */
    if (fabs(found.offset_hz - given->offset_hz) <= OFFSET_STEP * width_hz) {
        return RULED_OUT;
    }
    const double rounding_hz = OFFSET_ROUNDING * width_hz;
    found.offset_hz = rounding_hz * round(found.offset_hz / rounding_hz) + 0.0;
    return packets_of(evidence, found) == 0
               ? RULED_OUT
               : cabc_say("the channel lies elsewhere in the band; %s decode with --offset %s",
                          what_decodes(evidence, found), cabc_format_si(found.offset_hz).text);
}
