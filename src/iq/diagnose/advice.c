#include "iq/diagnose/advice.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

/* OFDM's rare peaks may clip unharmed. This share of all samples is a few percent of those in
 * packets on a quiet channel, which ruins dense QAM. */
#define CLIPPING_SHARE 1e-3

const char *cabc_skipped_kind(enum cabc_counter counter)
{
    static const char *const kinds[CABC_COUNTERS] = {
        [CABC_COUNT_SKIPPED_MULTI_STREAM] = "multi-stream",
        [CABC_COUNT_SKIPPED_40_MHZ] = "40 MHz",
        [CABC_COUNT_SKIPPED_STBC] = "STBC",
        [CABC_COUNT_SKIPPED_LDPC] = "LDPC",
        [CABC_COUNT_SKIPPED_GREENFIELD] = "greenfield",
        [CABC_COUNT_SKIPPED_SOUNDING] = "sounding",
        [CABC_COUNT_SKIPPED_VHT] = "802.11ac",
        [CABC_COUNT_SKIPPED_HE] = "802.11ax",
        [CABC_COUNT_SKIPPED_DSSS] = "802.11b with PBCC",
    };
    return kinds[counter];
}

uint64_t cabc_count_skipped(const uint64_t counts[CABC_COUNTERS])
{
    uint64_t skipped = 0;
    for (int counter = 0; counter < CABC_COUNTERS; counter++) {
        skipped += cabc_skipped_kind(counter) != NULL ? counts[counter] : 0;
    }
    return skipped;
}

static const char *commonest_skipped_kind(const uint64_t *counts)
{
    int commonest = CABC_COUNT_SKIPPED_DSSS;
    for (int counter = 0; counter < CABC_COUNTERS; counter++) {
        if (cabc_skipped_kind(counter) != NULL && counts[counter] > counts[commonest]) {
            commonest = counter;
        }
    }
    return cabc_skipped_kind(commonest);
}

__attribute__((format(printf, 1, 2))) static struct cabc_advice say(const char *format, ...)
{
    struct cabc_advice advice;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(advice.text, sizeof advice.text, format, arguments);
    va_end(arguments);
    return advice;
}

static struct cabc_advice
on_missing_preambles(const uint64_t *counts, const struct cabc_general_config *settings, bool live)
{
    const char *suspects = live ? "--freq" : "--format, --rate";
    if (settings->waveform != CABC_WAVEFORM_WIFI) {
        return say("no frame of the %s waveform was found; check %s, the gain, and that the source "
                   "has the same settings",
                   cabc_waveform_names[settings->waveform], suspects);
    }
    if (counts[CABC_COUNT_ENERGY_BURSTS] > 0) {
        return say("energy but no Wi-Fi preamble; check %s and wifi.bandwidth_mhz, or the channel "
                   "carries something other than Wi-Fi",
                   suspects);
    }
    return say("no energy above the noise; %s",
               live ? "check the antenna and --freq, raise the gain, and put traffic on the channel"
                    : "check --format, or record again with more gain on a busy channel");
}

/* Names the last stage that anything reached. */
static struct cabc_advice on_missing_frames(const uint64_t *counts,
                                            const struct cabc_general_config *settings, bool live)
{
    /* Among many bursts or preambles, a header now and then is chance. */
    const uint64_t headers = counts[CABC_COUNT_HEADERS] + cabc_count_skipped(counts);
    if (4 * headers < counts[CABC_COUNT_PREAMBLES] && counts[CABC_COUNT_ENERGY_BURSTS] > 0) {
        return say("preambles but few valid headers; the signal is too weak or distorted: %s",
                   live ? "change the gain, and check --freq" : "check --rate and --swap-iq");
    }
    if (4 * headers < counts[CABC_COUNT_ENERGY_BURSTS]) {
        return on_missing_preambles(counts, settings, live);
    }
    if (cabc_count_skipped(counts) > counts[CABC_COUNT_FRAMES_BAD]) {
        return say("the packets are %s, which cabc counts but does not decode; have the "
                   "transmitter send 802.11a/g, or one stream of 802.11n in 20 MHz",
                   commonest_skipped_kind(counts));
    }
    if (counts[CABC_COUNT_FRAMES_BAD] > 0) {
        return say("headers but no frame with a good FCS; %s",
                   settings->detector == CABC_DETECTOR_DIRECT
                       ? "a strong tag defeats --detector direct, so try without it"
                       : "the signal is too weak for its rate: move closer, change the gain, or "
                         "lower the source's rate");
    }
    if (counts[CABC_COUNT_HEADERS] > 0 && counts[CABC_COUNT_TRUNCATED] > 0) {
        return say("headers, but every packet is cut short; look for lost samples, or a "
                   "recording that ends too early");
    }
    return on_missing_preambles(counts, settings, live);
}

static struct cabc_advice on_missing_tag(const uint64_t *counts)
{
    if (counts[CABC_COUNT_TAG_BURSTS] > 0) {
        return say("a tag shows on %" PRIu64 " packets but no message decodes; check that "
                   "tag.spreading matches the tag's, or raise it on both",
                   counts[CABC_COUNT_TAG_BURSTS]);
    }
    return say("frames but no tag; if there is one, check that it triggers, move it nearer to the "
               "source or the receiver, and match tag.spreading");
}

struct cabc_advice cabc_advise(const uint64_t counts[CABC_COUNTERS],
                               const struct cabc_general_config *settings, bool live)
{
    const uint64_t samples = counts[CABC_COUNT_SAMPLES];
    const uint64_t frames = counts[CABC_COUNT_FRAMES];
    const bool frames_fail = frames <= counts[CABC_COUNT_FRAMES_BAD];
    const bool tag_fails =
        counts[CABC_COUNT_TAG_MESSAGES] == 0 && settings->detector != CABC_DETECTOR_DIRECT;
    if (samples == 0) {
        return (struct cabc_advice){""};
    }
    const double clipped = (double)counts[CABC_COUNT_SAMPLES_CLIPPED] / (double)samples;
    if (clipped > CLIPPING_SHARE && (frames_fail || tag_fails)) {
        return say("clipping in %.1f%% of the samples; %s", 100 * clipped,
                   live ? "lower the gain, or add an attenuator"
                        : "check --format, or record again with less gain");
    }
    if (frames == 0) {
        return on_missing_frames(counts, settings, live);
    }
    return tag_fails ? on_missing_tag(counts) : (struct cabc_advice){""};
}
