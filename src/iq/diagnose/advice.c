#include "iq/diagnose/advice.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

/* OFDM's rare peaks may clip unharmed. This share of all samples is a few percent of those in
 * packets on a quiet channel, which ruins dense QAM. */
static const double HARMFUL_CLIPPING = 1e-3;

/* Only so much clipping can cost a preamble or a header, which are sent in BPSK. */
static const double SEVERE_CLIPPING = 0.2;

/* Now and then, noise beside a lone tag is mistaken for a second tag. */
static const uint64_t LEAST_COLLISIONS = 10;

/* A short packet carries a byte or two of a message. */
static const uint64_t FEW_BURSTS = 100;

static const struct cabc_advice ALL_IS_WELL;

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

static enum cabc_counter commonest_skipped(const uint64_t *counts)
{
    int commonest = CABC_COUNT_SKIPPED_DSSS;
    for (int counter = 0; counter < CABC_COUNTERS; counter++) {
        if (cabc_skipped_kind(counter) != NULL && counts[counter] > counts[commonest]) {
            commonest = counter;
        }
    }
    return commonest;
}

struct cabc_advice cabc_say(const char *format, ...)
{
    struct cabc_advice advice;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(advice.text, sizeof advice.text, format, arguments);
    va_end(arguments);
    return advice;
}

bool cabc_has_real_headers(const uint64_t counts[CABC_COUNTERS])
{
    const uint64_t headers = counts[CABC_COUNT_HEADERS] + cabc_count_skipped(counts);
    return counts[CABC_COUNT_FRAMES] > 0 ||
           (headers > 0 && 4 * headers >= counts[CABC_COUNT_PREAMBLES] &&
            4 * headers >= counts[CABC_COUNT_ENERGY_BURSTS]);
}

struct cabc_advice cabc_advise_on_clipping(const uint64_t counts[CABC_COUNTERS], double share,
                                           bool live)
{
    if (share <= (cabc_has_real_headers(counts) ? HARMFUL_CLIPPING : SEVERE_CLIPPING)) {
        return ALL_IS_WELL;
    }
    return cabc_say("clipping in %.1f%% of the samples; %s", 100 * share,
                    live ? "lower the gain, or add an attenuator" : "record again with less gain");
}

static struct cabc_advice on_missing_headers(const uint64_t *counts,
                                             const struct cabc_general_config *settings, bool live)
{
    const char *suspects = live ? "--freq" : "--format, --rate";
    const uint64_t preambles = counts[CABC_COUNT_PREAMBLES];
    if (settings->waveform != CABC_WAVEFORM_WIFI) {
        return cabc_say("no frame of the %s waveform was found; check %s, the gain, and that the "
                        "source has the same settings",
                        cabc_waveform_names[settings->waveform], suspects);
    }
    if (preambles > 0 && 2 * preambles >= counts[CABC_COUNT_ENERGY_BURSTS]) {
        return cabc_say(
            "preambles but %s valid headers; the signal only resembles Wi-Fi, or is weak "
            "or distorted: check %s",
            counts[CABC_COUNT_HEADERS] + cabc_count_skipped(counts) > 0 ? "few" : "no",
            live ? "--freq and the gain" : "--rate and the recorder's gain");
    }
    if (counts[CABC_COUNT_ENERGY_BURSTS] > 0) {
        return cabc_say("energy but %s; check %s and wifi.bandwidth_mhz, or the channel carries "
                        "something other than Wi-Fi",
                        preambles > 0 ? "few Wi-Fi preambles" : "no Wi-Fi preamble", suspects);
    }
    return cabc_say("no energy that comes and goes, so only noise or a steady signal other than "
                    "Wi-Fi; %s",
                    live ? "check the antenna, --freq and the gain"
                         : "check --format, and the recorder's channel and gain");
}

/* The counters of 802.11ac and ax do not tell what kept a packet from being decoded. */
static struct cabc_advice on_skipped_packets(const uint64_t *counts,
                                             const struct cabc_general_config *settings)
{
    const enum cabc_counter kind = commonest_skipped(counts);
    const bool is_later = kind == CABC_COUNT_SKIPPED_VHT || kind == CABC_COUNT_SKIPPED_HE;
    const bool antenna_may_help =
        settings->channels == 1 && (is_later || kind == CABC_COUNT_SKIPPED_MULTI_STREAM);
    return cabc_say(
        "no frames, as cabc skips these %s packets%s; %sfor frames, have the transmitter send one "
        "stream in 20 MHz%s",
        cabc_skipped_kind(kind),
        is_later ? " (too wide, too many streams or users, or no data)" : "",
        counts[CABC_COUNT_TAG_MESSAGES] > 0 ? "the tag is read all the same; " : "",
        antenna_may_help ? ", or receive two streams on two antennas" : "");
}

static struct cabc_advice on_failed_frames(const uint64_t *counts,
                                           const struct cabc_general_config *settings)
{
    if (cabc_count_skipped(counts) > counts[CABC_COUNT_FRAMES_BAD]) {
        return on_skipped_packets(counts, settings);
    }
    if (counts[CABC_COUNT_FRAMES_BAD] == 0) {
        return counts[CABC_COUNT_TRUNCATED] > 0
                   ? cabc_say("headers, but every packet is cut short; look for lost samples, or a "
                              "recording that ends too early")
                   : ALL_IS_WELL;
    }
    const bool is_ordinary = settings->detector == CABC_DETECTOR_AUTO;
    return cabc_say(
        "headers but no frame with a good FCS; %sthe signal is too weak or distorted for "
        "its rate%s: move closer, change the gain, or lower the source's rate",
        is_ordinary ? "" : "try without --detector, which a strong tag can defeat, or else ",
        settings->channels > 1 ? ", or the antennas are not coherent" : "");
}

/* A linear detector tells the tag's path from the direct one by their directions across the
 * antennas, and MRC does not even remove the direct path (Yang et al., Section III-B). */
static bool detector_hides_tag(const struct cabc_general_config *settings)
{
    return settings->detector == CABC_DETECTOR_MRC ||
           (settings->detector == CABC_DETECTOR_MMSE && settings->channels == 1);
}

static struct cabc_advice on_collisions(const uint64_t *counts)
{
    const uint64_t collisions = counts[CABC_COUNT_TAG_COLLISIONS];
    if (collisions < LEAST_COLLISIONS || 10 * collisions < counts[CABC_COUNT_TAG_BURSTS]) {
        return ALL_IS_WELL;
    }
    return cabc_say("tags collided on %" PRIu64 " packets and could not all be read; give them a "
                    "longer tag.interval_s, move them apart, or add an antenna",
                    collisions);
}

static struct cabc_advice on_missing_tag(const uint64_t *counts,
                                         const struct cabc_general_config *settings)
{
    if (detector_hides_tag(settings)) {
        return cabc_say(
            "no tag message, but --detector %s%s cannot tell a tag from the direct path; "
            "leave it out, or use mmse-sic",
            cabc_detector_names[settings->detector],
            settings->channels == 1 ? " on one antenna" : "");
    }
    const struct cabc_advice collisions = on_collisions(counts);
    if (collisions.text[0] != '\0') {
        return collisions;
    }
    if (counts[CABC_COUNT_TAG_BURSTS] > 0) {
        return cabc_say("a tag shows on %" PRIu64 " packets but no message decodes; %sbring it "
                        "nearer, raise its tag.spreading, or switch other tags off",
                        counts[CABC_COUNT_TAG_BURSTS],
                        counts[CABC_COUNT_TAG_BURSTS] < FEW_BURSTS
                            ? "a message may need more of them, so listen for longer; or else "
                            : "");
    }
    return cabc_say("frames but no tag; if there is one, check that it triggers, move it nearer to "
                    "the source or the receiver, and give the receiver no other tag.spreading");
}

struct cabc_advice cabc_advise(const uint64_t counts[CABC_COUNTERS],
                               const struct cabc_general_config *settings, bool live)
{
    const uint64_t samples = counts[CABC_COUNT_SAMPLES];
    const uint64_t frames = counts[CABC_COUNT_FRAMES];
    const bool frames_fail = frames <= counts[CABC_COUNT_FRAMES_BAD];
    const bool tag_fails =
        counts[CABC_COUNT_TAG_MESSAGES] == 0 && settings->detector != CABC_DETECTOR_DIRECT;
    if (samples == 0 || !(frames_fail || tag_fails)) {
        return on_collisions(counts);
    }
    const struct cabc_advice clipping = cabc_advise_on_clipping(
        counts, (double)counts[CABC_COUNT_SAMPLES_CLIPPED] / (double)samples, live);
    if (clipping.text[0] != '\0') {
        return clipping;
    }
    if (!cabc_has_real_headers(counts)) {
        return counts[CABC_COUNT_TAG_MESSAGES] > 0 ? ALL_IS_WELL
                                                   : on_missing_headers(counts, settings, live);
    }
    if (frames == 0) {
        return on_failed_frames(counts, settings);
    }
    return tag_fails ? on_missing_tag(counts, settings) : ALL_IS_WELL;
}
