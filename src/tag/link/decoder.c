#include "tag/link/decoder.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "dsp/despread.h"
#include "tag/link/assembly.h"
#include "tag/link/header.h"

#include <string.h>

enum {
    MOST_BURST_SYMBOLS = 16384, /* more than ten of the longest Wi-Fi packets */
    TAG_IDS = 256,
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

/* One for each size and parity that a header can name. */
struct slot {
    struct cabc_tag_assembly assembly;
    bool heard;     /* whether a trusted header has pointed here */
    bool delivered; /* whether a message came out since the other parity was last heard */
};

struct cabc_tag_decoder {
    struct cabc_arena arena;
    struct cabc_sink *sink;
    struct cabc_viterbi *viterbi;
    unsigned spreading;
    struct cabc_tag_header_table headers;
    struct cabc_tag_hints next_burst;
    float presence; /* log odds */
    struct slot slot[2][CABC_TAG_SIZES];
    uint32_t last_seq[TAG_IDS]; /* plus one; 0 for a tag never heard */
    float symbols[MOST_BURST_SYMBOLS];
};

/* What a header's value names. */
struct place {
    unsigned parity;
    unsigned size;
    unsigned block;
};

struct cabc_tag_decoder *cabc_tag_decoder_create(unsigned spreading, struct cabc_sink *sink,
                                                 struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_tag_decoder *decoder = cabc_arena_alloc(&arena, 1, sizeof *decoder);
    if (decoder == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    decoder->arena = arena;
    decoder->sink = sink;
    decoder->spreading = spreading;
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

static unsigned blocks_of(unsigned size)
{
    return 16 * cabc_tag_size_bytes(size) / CABC_TAG_BLOCK_SYMBOLS;
}

/* Returns false for a value that a later version of the protocol may use. */
static bool place_of(unsigned value, struct place *place)
{
    const unsigned index = value % CABC_TAG_PARITY_STEP;
    for (unsigned size = 0; size < CABC_TAG_SIZES; size++) {
        if (index < cabc_tag_size_place(size) + blocks_of(size)) {
            *place = (struct place){value / CABC_TAG_PARITY_STEP, size,
                                    index - cabc_tag_size_place(size)};
            return true;
        }
    }
    return false;
}

static void hint(struct cabc_tag_hints *hints, struct place place, float probability)
{
    hints->value[hints->count] = (uint16_t)(place.parity * CABC_TAG_PARITY_STEP +
                                            cabc_tag_size_place(place.size) + place.block);
    hints->probability[hints->count++] = probability;
}

/* After a codeword comes the same one again, or the next message, likely of the same size. */
static void hint_at_starts(struct cabc_tag_hints *hints, struct place last, float probability)
{
    hint(hints, (struct place){last.parity, last.size, 0}, 0.45f * probability);
    for (unsigned size = 0; size < CABC_TAG_SIZES; size++) {
        hint(hints, (struct place){!last.parity, size, 0},
             (size == last.size ? 0.45f : 0.025f) * probability);
    }
}

/* The next burst should go on where this one stopped, give or take a block that the tag counted
 * differently; or begin where it began, if it held a whole copy of its message. */
static void expect_next_burst(struct cabc_tag_decoder *decoder, struct place began,
                              struct place reached)
{
    struct cabc_tag_hints *hints = &decoder->next_burst;
    const unsigned blocks = blocks_of(reached.size);
    hints->count = 0;
    hint(hints, began, 0.03f);
    hint_at_starts(hints, reached, reached.block + 1 >= blocks ? 0.5f : 0.05f);
    for (unsigned block = reached.block - (reached.block > 0);
         block <= reached.block + 1 && block < blocks; block++) {
        hint(hints, (struct place){reached.parity, reached.size, block},
             block == reached.block ? 0.6f : 0.06f);
    }
}

/* Forgets the messages of one parity, since the tag has moved on. */
static void retire(struct cabc_tag_decoder *decoder, unsigned parity)
{
    for (unsigned size = 0; size < CABC_TAG_SIZES; size++) {
        struct slot *slot = &decoder->slot[parity][size];
        decoder->sink->counts[CABC_COUNT_TAG_MESSAGES_BAD] += slot->heard && !slot->delivered;
        if (slot->heard || slot->delivered || slot->assembly.covered > 0) {
            memset(slot, 0, sizeof *slot);
        }
    }
}

/* Checks what the CRC cannot: that this is a message of our version, and the one that its headers
 * named. */
static bool parse(const uint8_t *bytes, struct place place, struct cabc_tag_message *message)
{
    const unsigned overhead = CABC_TAG_MAX_MESSAGE_BYTES - CABC_TAG_MAX_PAYLOAD;
    message->length = bytes[0] & 0x3f;
    message->id = bytes[1];
    message->seq = (unsigned)bytes[2] << 8 | bytes[3];
    message->data = bytes + 4;
    return bytes[0] >> 6 == CABC_TAG_VERSION && message->seq % 2 == place.parity &&
           message->length + overhead <= cabc_tag_size_bytes(place.size);
}

/* Returns whether a message came out, new or not. */
static bool try_to_deliver(struct cabc_tag_decoder *decoder, struct place place,
                           const struct cabc_tag_burst *burst)
{
    struct slot *slot = &decoder->slot[place.parity][place.size];
    uint8_t bytes[CABC_TAG_MAX_MESSAGE_BYTES];
    struct cabc_tag_message message = {
        .level_db = burst->level_db,
        .has_timing = burst->has_timing,
        .delay_us = burst->delay_us,
        .clock_ppm = burst->clock_ppm,
    };
    if (!cabc_tag_assembly_decode(&slot->assembly, cabc_tag_size_bytes(place.size),
                                  decoder->viterbi, bytes, &message) ||
        !parse(bytes, place, &message)) {
        return false;
    }
    *slot = (struct slot){.delivered = true};
    retire(decoder, !place.parity);
    if (decoder->last_seq[message.id] != message.seq + 1) {
        decoder->last_seq[message.id] = message.seq + 1;
        cabc_sink_tag(decoder->sink, burst->sample, &message);
    }
    return true;
}

/* Fills decoder->symbols. Returns whether they fall on two distinct levels. */
static bool despread(struct cabc_tag_decoder *decoder, const struct cabc_tag_burst *burst,
                     size_t count)
{
    float sizes = CABC_TINY;
    float squares = 0;
    for (size_t i = 0; i < count; i++) {
        const float llr = cabc_despread(burst->llr + i * decoder->spreading, decoder->spreading);
        decoder->symbols[i] = isfinite(llr) ? llr : 0;
        sizes += fabsf(decoder->symbols[i]);
    }
    const float mean = sizes / (float)count;
    const float scale = CABC_MIN(MOST_MEAN_LLR / mean, 1);
    for (size_t i = 0; i < count; i++) {
        squares += decoder->symbols[i] / mean * (decoder->symbols[i] / mean);
        decoder->symbols[i] =
            CABC_CLAMP(decoder->symbols[i] * scale, -2 * MOST_MEAN_LLR, 2 * MOST_MEAN_LLR);
    }
    return (float)count > TWO_LEVELS * squares;
}

/* Files the symbols after a header, weighed by how sure it is, and tries their message. Returns
 * whether one came out. */
static bool take_body(struct cabc_tag_decoder *decoder, const struct cabc_tag_burst *burst,
                      const struct cabc_tag_header *header, struct place place, float *llr,
                      size_t count)
{
    const float limit = logf((1 + header->probability) / (1 - header->probability + CABC_TINY));
    const float sign = header->inverted ? -1 : 1;
    for (size_t i = 0; i < count; i++) {
        llr[i] = sign * CABC_CLAMP(llr[i], -2 * limit, 2 * limit);
    }
    cabc_tag_assembly_add(&decoder->slot[place.parity][place.size].assembly,
                          place.block * CABC_TAG_BLOCK_SYMBOLS, llr, count);
    return try_to_deliver(decoder, place, burst);
}

struct cabc_tag_verdict cabc_tag_decoder_push(struct cabc_tag_decoder *decoder,
                                              const struct cabc_tag_burst *burst)
{
    const size_t count = CABC_MIN(burst->chips / decoder->spreading, MOST_BURST_SYMBOLS);
    struct cabc_tag_verdict verdict = {
        .upright_llr = CABC_CLAMP(burst->upright_llr, -2 * MOST_MEAN_LLR, 2 * MOST_MEAN_LLR)};
    if (count <= CABC_TAG_HEADER_SYMBOLS) {
        return verdict;
    }
    const bool two_levels = despread(decoder, burst, count);
    struct cabc_tag_hints hints = decoder->next_burst;
    for (size_t at = 0; at + CABC_TAG_HEADER_SYMBOLS < count;) {
        const struct cabc_tag_header header = cabc_tag_read_header(
            &decoder->headers, decoder->symbols + at, verdict.upright_llr, &hints);
        struct place place;
        decoder->presence =
            CABC_CLAMP(decoder->presence + header.evidence, -MOST_PRESENCE, MOST_PRESENCE);
        if (header.probability < LIKELY_HEADER || !place_of(header.value, &place)) {
            break;
        }
        verdict.upright_llr = header.upright_llr;
        if (header.probability > SURE_HEADER && (decoder->presence > SURE_PRESENCE || two_levels)) {
            verdict.confirmed = true;
            decoder->slot[place.parity][place.size].heard = true;
            retire(decoder, !place.parity);
        }

        at += CABC_TAG_HEADER_SYMBOLS;
        const size_t body =
            CABC_MIN((blocks_of(place.size) - place.block) * CABC_TAG_BLOCK_SYMBOLS, count - at);
        verdict.confirmed |= take_body(decoder, burst, &header, place, decoder->symbols + at, body);
        at += body;

        struct place reached = place;
        reached.block += (unsigned)body / CABC_TAG_BLOCK_SYMBOLS;
        expect_next_burst(decoder, place, reached);
        hints.count = 0;
        hint_at_starts(&hints, place, 0.8f);
    }
    decoder->sink->counts[CABC_COUNT_TAG_BURSTS] += verdict.confirmed;
    return verdict;
}
