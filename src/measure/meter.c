#include "measure/meter.h"

#include "base/numeric.h"
#include "measure/frames.h"
#include "measure/messages.h"
#include "measure/prbs_tag.h"
#include "receiver/waveforms.h"
#include "waveform/tag_states.h"

#include <stdlib.h>
#include <string.h>

/* A burst is one of the truth's if their packets start within so many chips. The two can differ by
 * the silence that opens a frame of the paper's waveforms, and the shortest packet is longer. */
static const double START_TOLERANCE_CHIPS = 5;

struct cabc_meter {
    struct cabc_meter_plan plan;
    double chip_samples;
    struct cabc_rates rates;    /* of what arrived, and of the losses in between */
    struct cabc_rates reported; /* those, what is overdue, and the tags */
    struct cabc_moment packet;  /* the last one */
    uint64_t last_frame_sample;
    struct cabc_frame_meter frames;
    struct cabc_message_meter tags[CABC_TAG_IDS];

    struct cabc_entry_range bursts;      /* in the truth */
    uint64_t burst_scored[CABC_TAG_IDS]; /* the sample of each tag's last, plus one */
    uint64_t bursts_scored;
    /* The first PRBS tag is searched for in every burst; any others are known by their messages. */
    struct cabc_prbs_tag prbs;
    struct cabc_prbs_tag further_prbs[CABC_TAG_IDS];
    unsigned spreading;  /* of the last burst */
    uint64_t bursts_due; /* packets that could carry one, since the PRBS was found */
    uint64_t due_sample; /* the last of them, plus one */
};

static void index_truth(struct cabc_meter *meter, struct cabc_log *truth)
{
    const uint64_t first = meter->plan.first_sample;
    cabc_log_sort(truth);
    meter->frames.has_truth = truth->frames.count > 0;
    meter->frames.sent = cabc_entries_all(&truth->frames);
    meter->frames.sent.next = cabc_first_from(meter->frames.sent, first);
    meter->bursts = cabc_entries_all(&truth->bursts);
    meter->bursts.next = cabc_first_from(meter->bursts, first);
    for (size_t i = 0; i < truth->bursts.count; i++) {
        meter->tags[truth->bursts.item[i].burst.id].in_truth = true;
    }
    for (size_t i = 0; i < truth->messages.count; i++) {
        const struct cabc_entry *entry = &truth->messages.item[i];
        struct cabc_message_meter *tag = &meter->tags[entry->tag.id];
        /* Each tag's messages lie together, and those before the input's start are left out. */
        if (entry->sample < first) {
            tag->sent.next = entry + 1;
        } else if (tag->sent.end != entry) {
            tag->sent.next = entry;
        }
        tag->sent.end = entry + 1;
        tag->unfinished_seq = (uint16_t)(entry->tag.seq + 1);
        tag->in_truth = true;
    }
}

struct cabc_meter *cabc_meter_create(const struct cabc_meter_plan *plan, struct cabc_error *error)
{
    const struct cabc_tag_config *tag = &plan->config->tag;
    struct cabc_waveform_timing timing;
    if (cabc_waveform_of(plan->config)->describe(plan->config, &timing, error) != CABC_OK) {
        return NULL;
    }
    struct cabc_meter *meter = calloc(1, sizeof *meter);
    if (meter == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    meter->plan = *plan;
    meter->chip_samples = timing.chip_samples * plan->rate_hz / timing.rate_hz;
    meter->last_frame_sample = plan->first_sample;
    meter->prbs.identity = (struct cabc_prbs_identity){(uint8_t)tag->id, (uint8_t)tag->prbs_length};
    meter->spreading = (unsigned)CABC_MAX(tag->spreading, 1);
    for (unsigned id = 0; id < CABC_TAG_IDS; id++) {
        meter->tags[id].rates.id = id;
        meter->tags[id].last.sample = plan->first_sample;
    }
    struct cabc_log none = {0};
    index_truth(meter, plan->truth != NULL ? plan->truth : &none);
    return meter;
}

void cabc_meter_destroy(struct cabc_meter *meter)
{
    free(meter);
}

static void expect_burst(struct cabc_meter *meter, uint64_t sample)
{
    meter->bursts_due += meter->due_sample != sample + 1;
    meter->due_sample = sample + 1;
}

static void take_frame(struct cabc_meter *meter, uint64_t sample, const struct cabc_frame *frame)
{
    /* The frames of an A-MPDU share one packet. */
    meter->packet.airtime += sample != meter->packet.sample ? frame->samples : 0;
    meter->packet.sample = sample;
    if (!meter->plan.tags_only && cabc_score_frame(&meter->frames, sample, frame, &meter->rates)) {
        meter->last_frame_sample = sample;
    }
    if (meter->bursts_due > 0 &&
        (double)frame->samples >=
            meter->chip_samples * (double)cabc_least_burst_chips(meter->spreading)) {
        expect_burst(meter, sample);
    }
}

static struct cabc_prbs_tag *prbs_of(struct cabc_meter *meter, int id)
{
    const bool is_another = meter->prbs.confirmed && id >= 0 && id != meter->prbs.identity.id;
    return is_another ? &meter->further_prbs[id % CABC_TAG_IDS] : &meter->prbs;
}

static void take_message(struct cabc_meter *meter, uint64_t sample,
                         const struct cabc_tag_message *message)
{
    const struct cabc_moment now = {sample, meter->packet.airtime};
    cabc_tally(&meter->rates.tag_bits, message->raw_errors, message->raw_symbols);
    meter->rates.messages_unexpected += !cabc_score_message(
        &meter->tags[message->id % CABC_TAG_IDS], meter->plan.truth_has_tags, now, message);
    cabc_prbs_tag_take_message(prbs_of(meter, (int)message->id), message);
}

static struct cabc_proportion compare_bursts(const struct cabc_burst *sent,
                                             const struct cabc_burst *heard)
{
    struct cabc_proportion symbols = {.trials = CABC_MIN(sent->chip_count, heard->chip_count) /
                                                sent->spreading};
    for (size_t i = 0; i < symbols.trials; i++) {
        symbols.errors += cabc_despread_bit(sent->chips, i, sent->spreading) !=
                          cabc_despread_bit(heard->chips, i, sent->spreading);
    }
    return symbols;
}

/* Of the bursts that several tags sent on one packet, the closest is taken. */
static void score_burst_by_truth(struct cabc_meter *meter, uint64_t sample,
                                 const struct cabc_burst *heard)
{
    const uint64_t tolerance = (uint64_t)(START_TOLERANCE_CHIPS * meter->chip_samples);
    const struct cabc_entry *best = NULL;
    struct cabc_proportion fewest = {0};
    for (const struct cabc_entry *sent =
             cabc_first_from(meter->bursts, sample - CABC_MIN(sample, tolerance));
         sent < meter->bursts.end && sent->sample <= sample + tolerance; sent++) {
        const struct cabc_proportion symbols = compare_bursts(&sent->burst, heard);
        if (symbols.trials > 0 && meter->burst_scored[sent->burst.id] != sent->sample + 1 &&
            (best == NULL || cabc_share(symbols) < cabc_share(fewest))) {
            best = sent;
            fewest = symbols;
        }
    }
    if (best != NULL) {
        meter->burst_scored[best->burst.id] = best->sample + 1;
        meter->bursts_scored++;
        cabc_tally(&meter->tags[best->burst.id].rates.raw_bits, fewest.errors, fewest.trials);
    }
}

static void score_burst_by_prbs(struct cabc_meter *meter, uint64_t sample,
                                const struct cabc_burst *heard)
{
    struct cabc_prbs_tag *prbs = prbs_of(meter, heard->id);
    const bool is_first = prbs == &meter->prbs;
    if (!is_first && !prbs->confirmed) {
        return;
    }
    const unsigned spreading = heard->spreading > 0 ? heard->spreading : meter->spreading;
    const struct cabc_proportion symbols = cabc_prbs_tag_score(prbs, heard, spreading);
    cabc_tally(&meter->tags[prbs->identity.id].rates.raw_bits, symbols.errors, symbols.trials);
    meter->spreading = is_first ? spreading : meter->spreading;
    if (is_first && symbols.trials > 0) {
        expect_burst(meter, sample);
        meter->bursts_scored++;
    }
}

void cabc_meter_take(struct cabc_meter *meter, const struct cabc_event *event)
{
    if (event->type == CABC_EVENT_FRAME) {
        take_frame(meter, event->sample, event->frame);
    } else if (event->type == CABC_EVENT_TAG) {
        take_message(meter, event->sample, event->tag);
    } else if (event->type == CABC_EVENT_BURST && !meter->plan.tags_only) {
        if (meter->bursts.next < meter->bursts.end) {
            score_burst_by_truth(meter, event->sample, event->burst);
        } else {
            score_burst_by_prbs(meter, event->sample, event->burst);
        }
    }
}

static double seconds_since(const struct cabc_meter *meter, uint64_t then, uint64_t sample)
{
    return sample > then ? (double)(sample - then) / meter->plan.rate_hz : 0;
}

static void report_tag(const struct cabc_meter *meter, const struct cabc_message_meter *tag,
                       uint64_t sample, bool ended, struct cabc_rates *rates)
{
    const struct cabc_moment now = {sample, meter->packet.airtime};
    const uint64_t overdue = cabc_messages_overdue(tag, meter->plan.truth_has_tags, now, ended);
    struct cabc_tag_rates *row = &rates->tags[rates->tag_count++];
    *row = tag->rates;
    row->active_s =
        row->messages > 0 ? seconds_since(meter, tag->first.sample, tag->last.sample) : 0;
    row->silent_s = seconds_since(meter, tag->last.sample, sample);
    cabc_tally(&row->packets, overdue, overdue);
    cabc_tally(&rates->tag_packets, row->packets.errors, row->packets.trials);
    cabc_tally(&rates->tag_raw_bits, row->raw_bits.errors, row->raw_bits.trials);
    rates->tag_overdue += overdue;
    rates->tag_payload_bits += row->payload_bits;
    rates->tag_silent_s = fmin(rates->tag_silent_s, row->silent_s);
}

const struct cabc_rates *cabc_meter_rates(struct cabc_meter *meter, uint64_t sample, bool ended)
{
    struct cabc_rates *rates = &meter->reported;
    memcpy(rates, &meter->rates, cabc_rates_bytes(&meter->rates));
    rates->duration_s = seconds_since(meter, meter->plan.first_sample, sample);
    rates->tag_silent_s = rates->duration_s;
    rates->source_silent_s = seconds_since(meter, meter->last_frame_sample, sample);
    for (const struct cabc_message_meter *tag = meter->tags; tag < meter->tags + CABC_TAG_IDS;
         tag++) {
        if (tag->in_truth || tag->rates.messages > 0 || tag->rates.raw_bits.trials > 0) {
            report_tag(meter, tag, sample, ended, rates);
        }
    }
    const uint64_t frames = cabc_count_due(meter->frames.sent, sample, ended);
    cabc_tally(&rates->source_packets, frames, frames);
    const uint64_t bursts = CABC_MAX(
        meter->bursts_due + cabc_count_due(meter->bursts, sample, ended), meter->bursts_scored);
    /* Without the truth, only a lone tag that never rests is known to send on every packet. */
    if (meter->bursts_due == 0 ||
        (rates->tag_count == 1 && meter->plan.config->tag.interval_s == 0)) {
        rates->tag_bursts = (struct cabc_proportion){bursts - meter->bursts_scored, bursts};
    }
    return rates;
}

static void replay(struct cabc_meter *meter, enum cabc_event_type type,
                   const struct cabc_entries *entries)
{
    for (size_t i = 0; i < entries->count; i++) {
        const struct cabc_entry *entry = &entries->item[i];
        cabc_meter_take(meter, &(struct cabc_event){.type = type,
                                                    .sample = entry->sample,
                                                    .frame = &entry->frame,
                                                    .tag = &entry->tag,
                                                    .burst = &entry->burst});
    }
}

enum cabc_status cabc_score_run(const struct cabc_config *config, double rate_hz, uint64_t samples,
                                struct cabc_log *truth, const struct cabc_log *heard,
                                struct cabc_rates *rates, struct cabc_error *error)
{
    if (truth->failed || heard->failed) {
        return CABC_OUT_OF_MEMORY(error);
    }
    const struct cabc_meter_plan plan = {.config = config,
                                         .rate_hz = rate_hz,
                                         .truth = truth,
                                         .truth_has_tags = config->channel.switch_file[0] == '\0'};
    struct cabc_meter *meter = cabc_meter_create(&plan, error);
    if (meter == NULL) {
        return CABC_FAILED;
    }
    replay(meter, CABC_EVENT_FRAME, &heard->frames);
    replay(meter, CABC_EVENT_TAG, &heard->messages);
    replay(meter, CABC_EVENT_BURST, &heard->bursts);
    *rates = *cabc_meter_rates(meter, samples, true);
    cabc_meter_destroy(meter);
    return CABC_OK;
}
