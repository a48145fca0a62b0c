#include "iq/diagnose/diagnosis.h"

#include "base/numeric.h"
#include "iq/diagnose/causes.h"
#include "iq/diagnose/excerpt.h"
#include "iq/diagnose/triage.h"
#include "receiver/waveforms.h"

#include <stdio.h>
#include <stdlib.h>

static const double ENOUGH_PREAMBLES = 50;
static const double LEAST_EXCERPT = 2e5; /* samples: 10 ms, which hold a whole beacon or A-MPDU */

static bool frames_mostly_fail(const uint64_t *counts)
{
    return counts[CABC_COUNT_FRAMES] <= 2 * counts[CABC_COUNT_FRAMES_BAD];
}

/* The receiver counts only samples at full scale, which a 12-bit converter's never reach. */
static struct cabc_advice diagnose_clipping(const struct cabc_evidence *evidence)
{
    return cabc_advise_on_clipping(evidence->counts, evidence->statistics.clipped_share, false);
}

/* The cheapest test comes first, except where one fault could be mistaken for another. */
static struct cabc_advice find_cause(const struct cabc_evidence *evidence,
                                     struct cabc_suspects suspects)
{
    const struct cabc_general_config *general = &evidence->excerpt.config->general;
    const uint64_t *counts = evidence->counts;
    const bool has_frames = counts[CABC_COUNT_FRAMES] > 0;
    const bool has_bad_frames = counts[CABC_COUNT_FRAMES_BAD] > 0 && frames_mostly_fail(counts);
    const bool may_be_wifi =
        suspects.band && general->waveform == CABC_WAVEFORM_WIFI &&
        (counts[CABC_COUNT_ENERGY_BURSTS] > 0 || counts[CABC_COUNT_PREAMBLES] > 0 ||
         counts[CABC_COUNT_SAMPLES] <= CABC_ONE_PACKET);
    const struct {
        bool is_suspect;
        struct cabc_advice (*test)(const struct cabc_evidence *evidence);
    } causes[] = {
        {has_frames, cabc_diagnose_signedness},
        {suspects.alignment, cabc_diagnose_alignment},
        {suspects.encoding, cabc_diagnose_level},
        {suspects.encoding, cabc_diagnose_format},
        {general->channels > 1 && (has_frames || counts[CABC_COUNT_PREAMBLES] > 0),
         cabc_diagnose_antennas},
        {has_bad_frames, cabc_diagnose_imbalance},
        {may_be_wifi, cabc_diagnose_rate},
        {may_be_wifi, cabc_diagnose_offset},
        {frames_mostly_fail(counts), diagnose_clipping},
        {has_bad_frames && !has_frames && general->detector == CABC_DETECTOR_AUTO &&
             cabc_has_real_headers(counts),
         cabc_diagnose_strength},
    };
    struct cabc_advice advice = {""};
    for (size_t i = 0; i < CABC_COUNT_OF(causes) && advice.text[0] == '\0'; i++) {
        advice = causes[i].is_suspect ? causes[i].test(evidence) : advice;
    }
    return advice;
}

static bool has_symptoms(const struct cabc_config *config, const uint64_t *counts)
{
    const bool antennas_may_hide_tag = config->general.channels > 1 &&
                                       config->general.detector != CABC_DETECTOR_DIRECT &&
                                       counts[CABC_COUNT_TAG_MESSAGES] == 0;
    return frames_mostly_fail(counts) || counts[CABC_COUNT_SAMPLES_CLIPPED] > 0 ||
           counts[CABC_COUNT_HEADERS_BAD] > counts[CABC_COUNT_PREAMBLES] / 2 ||
           antennas_may_hide_tag;
}

/* Begins with the start of the recording, which is at hand, as the receiver got it. */
static struct cabc_evidence gather(const struct cabc_symptoms *symptoms, double waveform_rate_hz)
{
    const struct cabc_config *config = symptoms->config;
    const struct cabc_iq_info *info = cabc_iq_info(symptoms->reader);
    const struct cabc_encoding handed_out = cabc_encoding_of(info->format);
    return (struct cabc_evidence){
        .excerpt = {.config = config,
                    .counts_skipped = !cabc_has_real_headers(symptoms->counts),
                    .bytes = symptoms->head,
                    .byte_count = CABC_MIN(symptoms->head_bytes, CABC_TRIAGE_BYTES)},
        .given = {.encoding = handed_out,
                  .rate_hz =
                      config->general.rate_hz > 0 ? config->general.rate_hz : waveform_rate_hz,
                  .offset_hz = config->input.offset_hz,
                  .gain_db = config->input.gain_db,
                  .swap_iq = config->input.swap_iq},
        .counts = symptoms->counts,
        .channel_width_hz = waveform_rate_hz,
        .is_as_stored = cabc_encoding_equal(info->stored, handed_out),
        .states_format = info->states_format,
        .spare_bytes = info->spare_bytes,
    };
}

/* Each trial reads the whole excerpt, so it is shorter where the run met preambles all the time. */
static size_t excerpt_bytes(const struct cabc_symptoms *symptoms)
{
    const struct cabc_iq_info *info = cabc_iq_info(symptoms->reader);
    const double sample_bytes =
        (double)(CABC_MAX(2 * info->stored.bytes, cabc_sample_bytes(info->format)) *
                 info->channels);
    const double samples = ENOUGH_PREAMBLES * (double)symptoms->counts[CABC_COUNT_SAMPLES] /
                           fmax((double)symptoms->counts[CABC_COUNT_PREAMBLES], 1);
    const bool is_busy = (double)symptoms->counts[CABC_COUNT_PREAMBLES] >= ENOUGH_PREAMBLES;
    return is_busy ? (size_t)fmin(fmax(samples, LEAST_EXCERPT) * sample_bytes, CABC_DIAGNOSIS_BYTES)
                   : CABC_DIAGNOSIS_BYTES;
}

static void take_excerpt(const struct cabc_symptoms *symptoms, size_t bytes,
                         struct cabc_evidence *evidence)
{
    const struct cabc_iq_info *info = cabc_iq_info(symptoms->reader);
    evidence->excerpt.byte_count =
        cabc_iq_busiest_excerpt(symptoms->reader, symptoms->head, symptoms->head_bytes, bytes);
    if (info->can_rewind && info->stored.bytes > 0) {
        evidence->given.encoding = info->stored;
        evidence->is_as_stored = true;
    }
    evidence->statistics = cabc_trial_statistics(&evidence->excerpt, evidence->given);
}

struct cabc_diagnosis cabc_diagnose(const struct cabc_symptoms *symptoms)
{
    const struct cabc_config *config = symptoms->config;
    const uint64_t *counts = symptoms->counts;
    struct cabc_waveform_timing timing;
    struct cabc_diagnosis diagnosis = {0};
    if (!has_symptoms(config, counts) ||
        cabc_waveform_of(config)->describe(config, &timing, NULL) != CABC_OK) {
        return diagnosis;
    }
    struct cabc_evidence evidence = gather(symptoms, timing.rate_hz);
    evidence.excerpt.samples =
        calloc(CABC_DIAGNOSIS_BYTES / cabc_sample_bytes(CABC_CS8), sizeof(float complex));
    if (evidence.excerpt.samples == NULL) {
        return diagnosis;
    }
    evidence.statistics = cabc_trial_statistics(&evidence.excerpt, evidence.given);
    const struct cabc_suspects suspects =
        cabc_triage(config->general.waveform, counts, &evidence.statistics);
    evidence.excerpt.ignores_dsss = suspects.alignment && counts[CABC_COUNT_FRAMES] > 0;
    if (suspects.alignment || counts[CABC_COUNT_FRAMES_BAD] > 0 ||
        (config->general.channels > 1 && counts[CABC_COUNT_PREAMBLES] > 0)) {
        take_excerpt(symptoms, excerpt_bytes(symptoms), &evidence);
    }
    const struct cabc_advice advice = find_cause(&evidence, suspects);
    free(evidence.excerpt.samples);
    diagnosis.found = advice.text[0] != '\0';
    snprintf(diagnosis.message, sizeof diagnosis.message, "%s", advice.text);
    return diagnosis;
}
