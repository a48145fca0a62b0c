#include "tag/link/decoder.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "dsp/despread.h"
#include "tag/link/history.h"
#include "tag/link/track.h"

#include <string.h>

enum {
    MOST_BURST_SYMBOLS = 16384, /* twice the longest Wi-Fi packet */
    TAG_IDS = 256,
    TRACKS = 32,
};

/* Receivers are overconfident at high SNR, where rare events outweigh noise. A burst's symbols are
 * scaled down to this mean log likelihood, and limited to twice as much. */
static const float MOST_MEAN_LLR = 12;

/* The probabilities from which a header is acted on, and trusted. */
static const float LIKELY_HEADER = 0.4f;
static const float SURE_HEADER = 0.9f;

/* Noise passes for a header now and then, so the evidence that a tag is about is summed over
 * bursts, within limits that let it turn in two or three. */
static const float MOST_PRESENCE = 8;
static const float SURE_PRESENCE = 4;

/* mean(|x|)^2 / mean(x^2) is 0.64 for Gaussian noise, and this for symbols at 8 dB. */
static const float TWO_LEVELS = 0.93f;

/* A mixture of tags can be corrected into one's message, but has more wrong symbols than this. */
static const float PROVEN_ERRORS = 0.03f;

struct cabc_tag_decoder {
    struct cabc_arena arena;
    struct cabc_sink *sink;
    struct cabc_viterbi *viterbi;
    double rate_hz;
    double chip_us;
    struct cabc_tag_header_table headers;
    float presence; /* log odds */
    uint64_t bursts;
    uint32_t tracks_opened;
    struct cabc_tag_track track[TRACKS];
    struct cabc_tag_history history[TAG_IDS];
    float symbols[MOST_BURST_SYMBOLS];
};

/* The work on one burst. */
struct reception {
    const struct cabc_tag_burst *burst;
    size_t count;    /* of symbols */
    float body_sign; /* applied to the chips after the upright ones */
    bool inverted;   /* by the last header */
    struct cabc_tag_track *track;
    struct cabc_tag_verdict verdict;
};

struct cabc_tag_decoder *cabc_tag_decoder_create(double rate_hz, double chip_samples,
                                                 struct cabc_sink *sink, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_tag_decoder *decoder = cabc_arena_alloc(&arena, 1, sizeof *decoder);
    if (decoder == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    decoder->arena = arena;
    decoder->sink = sink;
    decoder->rate_hz = rate_hz;
    decoder->chip_us = 1e6 * chip_samples / rate_hz;
    decoder->viterbi = cabc_viterbi_create(TAG_MOST_TRELLIS_BITS, cabc_simd_best(), error);
    if (decoder->viterbi == NULL) {
        cabc_tag_decoder_destroy(decoder);
        return NULL;
    }
    cabc_tag_header_table_init(&decoder->headers);
    return decoder;
}

void cabc_tag_decoder_destroy(struct cabc_tag_decoder *decoder)
{
    if (decoder != NULL) {
        cabc_viterbi_destroy(decoder->viterbi);
        cabc_arena_free(&decoder->arena);
    }
}

static bool has_two_levels(const float *llr, size_t count)
{
    double sizes = 0;
    double squares = 0;
    for (size_t i = 0; i < count; i++) {
        sizes += fabsf(llr[i]);
        squares += (double)llr[i] * llr[i];
    }
    return sizes * sizes > TWO_LEVELS * squares * (double)count;
}

/* Fills decoder->symbols, with the chips after the upright ones times `body_sign`. */
static void despread(struct cabc_tag_decoder *decoder, struct reception *reception, float body_sign)
{
    const struct cabc_tag_burst *burst = reception->burst;
    const size_t count = reception->count;
    float sizes = CABC_TINY;
    for (size_t i = 0; i < count; i++) {
        const size_t first = i * burst->spreading;
        float llr = body_sign * cabc_despread(burst->llr + first, burst->spreading);
        if (first < burst->upright_chips) {
            const size_t upright = CABC_MIN(burst->upright_chips - first, burst->spreading);
            llr += (1 - body_sign) * cabc_despread(burst->llr + first, upright);
        }
        decoder->symbols[i] = isfinite(llr) ? llr : 0;
        sizes += fabsf(decoder->symbols[i]);
    }
    reception->verdict.two_levels = has_two_levels(decoder->symbols, count);
    const float scale = CABC_MIN(MOST_MEAN_LLR * (float)count / sizes, 1);
    for (size_t i = 0; i < count; i++) {
        decoder->symbols[i] =
            CABC_CLAMP(decoder->symbols[i] * scale, -2 * MOST_MEAN_LLR, 2 * MOST_MEAN_LLR);
    }
    reception->body_sign = body_sign;
}

/* Despreads the burst with the sign that makes its first header likeliest, and reads that. The
 * header's odds of being upright are those of decoder->symbols. */
static struct cabc_tag_header read_first_header(struct cabc_tag_decoder *decoder,
                                                struct reception *reception,
                                                const struct cabc_tag_hints *hints)
{
    const float prior_llr = reception->verdict.upright_llr;
    const float sign = copysignf(1, prior_llr);
    despread(decoder, reception, sign);
    if (reception->burst->upright_chips == 0) {
        return cabc_tag_read_header(&decoder->headers, decoder->symbols, fabsf(prior_llr), hints);
    }
    const float known_llr = 2 * MOST_MEAN_LLR;
    struct cabc_tag_header kept =
        cabc_tag_read_header(&decoder->headers, decoder->symbols, known_llr, hints);
    if (kept.evidence > SURE_PRESENCE && prior_llr * sign > SURE_PRESENCE) {
        return kept;
    }
    despread(decoder, reception, -sign);
    struct cabc_tag_header turned =
        cabc_tag_read_header(&decoder->headers, decoder->symbols, known_llr, hints);
    const float llr = fabsf(prior_llr) + kept.evidence - turned.evidence;
    if (llr >= 0) {
        despread(decoder, reception, sign);
    }
    struct cabc_tag_header *header = llr >= 0 ? &kept : &turned;
    header->upright_llr = fabsf(llr);
    header->probability /= 1 + expf(-fabsf(llr));
    return *header;
}

static bool is_free_for(const struct cabc_tag_track *track, const struct cabc_tag_burst *burst)
{
    return track->number != 0 && track->sample != burst->sample;
}

/* Before its header is read, a burst is assumed to belong to its path's track, or else to the track
 * that was confirmed last. */
static const struct cabc_tag_hints *likeliest_hints(const struct cabc_tag_decoder *decoder,
                                                    const struct cabc_tag_burst *burst)
{
    static const struct cabc_tag_hints none;
    const struct cabc_tag_track *last = NULL;
    for (const struct cabc_tag_track *track = decoder->track; track < decoder->track + TRACKS;
         track++) {
        if (is_free_for(track, burst) && track->number == burst->last.track) {
            return &track->next_burst;
        }
        if (is_free_for(track, burst) &&
            (last == NULL || track->confirmed_at > last->confirmed_at)) {
            last = track;
        }
    }
    return last != NULL ? &last->next_burst : &none;
}

/* Returns how many messages were lost with it. */
static unsigned close_track(struct cabc_tag_track *track)
{
    const unsigned lost = cabc_track_retire(track, 0) + cabc_track_retire(track, 1);
    memset(track, 0, offsetof(struct cabc_tag_track, slot));
    return lost;
}

/* Replaces the track that was confirmed longest ago. */
static struct cabc_tag_track *open_track(struct cabc_tag_decoder *decoder)
{
    struct cabc_tag_track *oldest = decoder->track;
    for (struct cabc_tag_track *track = oldest + 1; track < decoder->track + TRACKS; track++) {
        if (track->confirmed_at != oldest->confirmed_at ? track->confirmed_at < oldest->confirmed_at
                                                        : track->number < oldest->number) {
            oldest = track;
        }
    }
    decoder->sink->counts[CABC_COUNT_TAG_MESSAGES_BAD] += close_track(oldest);
    oldest->number = ++decoder->tracks_opened;
    oldest->id = -1;
    return oldest;
}

static struct cabc_tag_track *choose_track(struct cabc_tag_decoder *decoder,
                                           const struct cabc_tag_burst *burst,
                                           const struct cabc_tag_piece *piece)
{
    /* A track that nothing has confirmed may be noise, and the latest is the likeliest. */
    const float unconfirmed_llr = -1;
    struct cabc_tag_track *best = NULL;
    float best_llr = 0;
    for (struct cabc_tag_track *track = decoder->track; track < decoder->track + TRACKS; track++) {
        if (is_free_for(track, burst)) {
            const float llr =
                cabc_track_affinity(track, burst, piece) +
                (track->confirmed_at == 0 ? unconfirmed_llr
                                          : 1 / (float)(decoder->bursts - track->confirmed_at));
            best = llr > best_llr ? track : best;
            best_llr = CABC_MAX(llr, best_llr);
        }
    }
    best = best != NULL ? best : open_track(decoder);
    best->sample = burst->sample;
    return best;
}

static double seconds_of(const struct cabc_tag_decoder *decoder, const struct reception *reception)
{
    return (double)reception->burst->sample / decoder->rate_hz;
}

static void confirm(struct cabc_tag_decoder *decoder, struct reception *reception, unsigned parity)
{
    struct cabc_tag_track *track = reception->track;
    decoder->sink->counts[CABC_COUNT_TAG_MESSAGES_BAD] += cabc_track_retire(track, !parity);
    if (reception->verdict.confirmed) {
        return;
    }
    reception->verdict.confirmed = true;
    track->confirmed_at = decoder->bursts;
    if (reception->burst->timing != NULL) {
        cabc_track_add_timing(track, reception->burst->timing);
    }
    if (track->id >= 0) {
        cabc_tag_history_hear(&decoder->history[track->id], seconds_of(decoder, reception));
    }
}

/* A message proves whose track this is. Other tracks with that id are closed, unless they are
 * sending in this very packet: those are further tags that were given the same id. */
static void identify(struct cabc_tag_decoder *decoder, struct reception *reception, unsigned id)
{
    struct cabc_tag_track *own = reception->track;
    for (struct cabc_tag_track *track = decoder->track; track < decoder->track + TRACKS; track++) {
        if (is_free_for(track, reception->burst) && track->id == (int)id) {
            close_track(track);
        }
    }
    if (own->id >= 0 && own->id != (int)id && reception->burst->timing != NULL) {
        own->delay_chips = own->stretch = (struct cabc_running_mean){0};
        cabc_track_add_timing(own, reception->burst->timing);
    }
    own->id = (int)id;
}

/* Checks what the CRC cannot: that this is a message of our version, and the one that its headers
 * named. */
static bool parse(const uint8_t *bytes, struct cabc_tag_place place,
                  struct cabc_tag_message *message)
{
    const unsigned overhead = CABC_TAG_MAX_MESSAGE_BYTES - CABC_TAG_MAX_PAYLOAD;
    message->length = bytes[0] & 0x3f;
    message->id = bytes[1];
    message->seq = (unsigned)bytes[2] << 8 | bytes[3];
    message->data = bytes + 4;
    return bytes[0] >> 6 == CABC_TAG_VERSION && message->seq % 2 == place.parity &&
           message->length + overhead <= cabc_tag_size_bytes(place.size);
}

static void describe(const struct cabc_tag_decoder *decoder, const struct reception *reception,
                     struct cabc_tag_message *message)
{
    const struct cabc_tag_burst *burst = reception->burst;
    const struct cabc_tag_track *track = reception->track;
    const bool upright = (reception->body_sign > 0) != reception->inverted;
    message->level_db = burst->level_db;
    message->phase_deg = remainder(burst->phase_deg + (upright ? 0 : 180), 360);
    message->spreading = burst->spreading;
    message->has_timing = burst->timing != NULL;
    if (message->has_timing) {
        message->delay_us = decoder->chip_us * track->delay_chips.mean;
        message->clock_ppm = 1e6 * (1 / (1 + track->stretch.mean) - 1);
    }
}

static void try_to_deliver(struct cabc_tag_decoder *decoder, struct reception *reception,
                           struct cabc_tag_place place)
{
    struct cabc_tag_slot *slot = &reception->track->slot[place.parity][place.size];
    uint8_t bytes[CABC_TAG_MAX_MESSAGE_BYTES] = {0};
    struct cabc_tag_message message = {0};
    if (!cabc_tag_assembly_decode(&slot->assembly, cabc_tag_size_bytes(place.size),
                                  decoder->viterbi, bytes, &message) ||
        !parse(bytes, place, &message)) {
        return;
    }
    *slot = (struct cabc_tag_slot){.delivered = true};
    reception->verdict.bookmark.is_proven |=
        (float)message.raw_errors < PROVEN_ERRORS * (float)message.raw_symbols;
    confirm(decoder, reception, place.parity);
    identify(decoder, reception, message.id);
    uint32_t crc = 0;
    memcpy(&crc, bytes + cabc_tag_size_bytes(place.size) - sizeof crc, sizeof crc);
    struct cabc_tag_history *history = &decoder->history[message.id];
    cabc_tag_history_hear(history, seconds_of(decoder, reception));
    if (cabc_tag_history_add(history, crc, message.seq)) {
        describe(decoder, reception, &message);
        cabc_sink_tag(decoder->sink, reception->burst->sample, &message);
    }
}

/* Adds the symbols after a header to their message, weighed by how sure the header is, and tries to
 * decode it. Returns the number of symbols. */
static size_t take_piece(struct cabc_tag_decoder *decoder, struct reception *reception,
                         const struct cabc_tag_header *header, struct cabc_tag_place place,
                         size_t first)
{
    const size_t to_end = (cabc_tag_blocks_of(place.size) - place.block) * CABC_TAG_BLOCK_SYMBOLS;
    const size_t count = CABC_MIN(to_end, reception->count - first);
    const float limit = logf((1 + header->probability) / (1 - header->probability + CABC_TINY));
    float *llr = decoder->symbols + first;
    for (size_t i = 0; i < count; i++) {
        llr[i] = (header->inverted ? -1.0f : 1.0f) * CABC_CLAMP(llr[i], -2 * limit, 2 * limit);
    }
    reception->inverted = header->inverted;
    reception->verdict.upright_llr = reception->body_sign * header->upright_llr;
    if (reception->track == NULL) {
        const struct cabc_tag_piece piece = {place, llr, count};
        reception->track = choose_track(decoder, reception->burst, &piece);
    }

    struct cabc_tag_slot *slot = &reception->track->slot[place.parity][place.size];
    if (header->probability > SURE_HEADER &&
        (decoder->presence > SURE_PRESENCE || reception->verdict.two_levels)) {
        slot->heard = true;
        confirm(decoder, reception, place.parity);
    }
    cabc_tag_assembly_add(&slot->assembly, place.block * CABC_TAG_BLOCK_SYMBOLS, llr, count);
    try_to_deliver(decoder, reception, place);
    cabc_track_expect(reception->track, place, count);
    return count;
}

struct cabc_tag_verdict cabc_tag_decoder_push(struct cabc_tag_decoder *decoder,
                                              const struct cabc_tag_burst *burst)
{
    struct reception reception = {
        .burst = burst,
        .count = CABC_MIN(burst->chips / burst->spreading, MOST_BURST_SYMBOLS),
        .verdict.upright_llr =
            CABC_CLAMP(burst->upright_llr, -2 * MOST_MEAN_LLR, 2 * MOST_MEAN_LLR),
        .verdict.bookmark.is_proven = burst->last.is_proven,
        .verdict.id = -1,
    };
    if (reception.count <= CABC_TAG_HEADER_SYMBOLS) {
        /* A square wave passes for a few symbols of the largest spreading factor. */
        reception.verdict.two_levels =
            burst->spreading > 1 && has_two_levels(burst->llr, burst->chips);
        return reception.verdict;
    }
    decoder->bursts++;
    struct cabc_tag_header header =
        read_first_header(decoder, &reception, likeliest_hints(decoder, burst));
    for (size_t at = 0;;) {
        struct cabc_tag_place place;
        decoder->presence =
            CABC_CLAMP(decoder->presence + header.evidence, -MOST_PRESENCE, MOST_PRESENCE);
        if (header.probability < LIKELY_HEADER || !cabc_tag_place_of(header.value, &place)) {
            break;
        }
        at += CABC_TAG_HEADER_SYMBOLS;
        at += take_piece(decoder, &reception, &header, place, at);
        if (at + CABC_TAG_HEADER_SYMBOLS >= reception.count) {
            break;
        }
        struct cabc_tag_hints hints = {0};
        cabc_tag_hint_at_starts(&hints, place, 0.8f);
        header = cabc_tag_read_header(&decoder->headers, decoder->symbols + at, header.upright_llr,
                                      &hints);
    }
    decoder->sink->counts[CABC_COUNT_TAG_BURSTS] += reception.verdict.confirmed;
    if (reception.track != NULL) {
        reception.verdict.bookmark.track = reception.track->number;
        reception.verdict.bookmark.next_value = reception.track->next_value;
        reception.verdict.bookmark.is_sure =
            reception.verdict.confirmed || reception.verdict.two_levels;
        reception.verdict.id = reception.track->id;
    }
    return reception.verdict;
}
