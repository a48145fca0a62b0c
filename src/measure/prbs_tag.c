/* A burst is a header, the codeword from some block on, and then further headers and codewords.
 * Each sequence number and block gives a candidate, which is compared with the hard decisions. */
#include "measure/prbs_tag.h"

#include "base/numeric.h"

#include <limits.h>
#include <string.h>

enum {
    HEADER_BLOCKS = CABC_TAG_HEADER_SYMBOLS / CABC_TAG_BLOCK_SYMBOLS,
    MOST_BLOCKS = 2048,   /* of a burst; more are not counted */
    SEARCHED_BLOCKS = 64, /* of its body, to find its place */
    CODEWORD_BLOCKS = 4 * CABC_TAG_MAX_MESSAGE_BYTES,
    NEAR_MESSAGES = 3, /* are tried on every burst, from the last that was placed */
    /* Further ones are tried at one for so many chips, which bounds the load on live input. */
    CHIPS_PER_TRIAL = 8,
    FIRST_SEARCH_SPAN = 32,
    /* Far from the last place, a header must have at most so many errors. 4% of others do. */
    MOST_HEADER_ERRORS = 4,
    /* A wrong id or length spoils a fifth of the symbols. So many bursts show which is right. */
    CONFIRMING_BURSTS = 6,
};

/* In standard deviations of the agreement with random bits. Near the last place, a wrong candidate
 * passes in one burst of 30, and only if the right one is worse; far from it, in one of 1e7. */
static const double NEAR_AGREEMENT = 4;
static const double FAR_AGREEMENT = 6.2;

/* What follows a codeword in the same burst. The tag's repeats decide, and are not known here. */
enum continuation {
    SAME,   /* further copies of it */
    NEXT,   /* the next message, and its copies */
    RISING, /* a new message every time */
    CONTINUATIONS
};

/* Where in the tag's sequence a burst begins. */
struct place {
    uint16_t seq;
    size_t block;
    enum continuation continuation;
    double agreement;
};

/* Blocks, one in each byte. */
struct blocks {
    size_t count;
    uint8_t block[MOST_BLOCKS + 3 * CODEWORD_BLOCKS];
};

/* The size, as the air protocol numbers them, of a message with so many bytes of payload. */
static uint8_t size_code(uint8_t length)
{
    uint8_t message[CABC_TAG_MAX_MESSAGE_BYTES];
    return cabc_tag_pack(0, 0, &(struct cabc_tag_payload){.length = length}, message);
}

static void write_header(uint8_t size, uint16_t seq, size_t block, uint8_t *out)
{
    const uint16_t word = cabc_tag_header_word(
        (uint16_t)(seq % 2 * CABC_TAG_PARITY_STEP + cabc_tag_size_place(size) + block));
    for (size_t i = 0; i < HEADER_BLOCKS; i++) {
        out[i] = word >> (12 - 4 * i) & 15;
    }
}

/* Writes at least `count` blocks of what the tag sends from the start of a codeword. */
static void write_stream(struct cabc_prbs_identity identity, uint16_t seq,
                         enum continuation continuation, size_t count, struct blocks *stream)
{
    for (stream->count = 0; stream->count < count;) {
        struct cabc_tag_payload payload = {.length = identity.length};
        uint8_t message[CABC_TAG_MAX_MESSAGE_BYTES];
        uint8_t codeword[2 * CABC_TAG_MAX_MESSAGE_BYTES];
        const bool is_first = stream->count == 0;
        cabc_prbs(seq, payload.data, payload.length);
        const uint8_t size = cabc_tag_pack(identity.id, seq, &payload, message);
        const uint8_t bytes = cabc_tag_size_bytes(size);
        cabc_tag_encode(message, bytes, codeword);
        if (!is_first) {
            write_header(size, seq, 0, stream->block + stream->count);
            stream->count += HEADER_BLOCKS;
        }
        for (size_t i = 0; i < 2 * (size_t)bytes; i++) {
            stream->block[stream->count++] = codeword[i] >> 4;
            stream->block[stream->count++] = codeword[i] & 15;
        }
        seq += continuation == RISING || (continuation == NEXT && is_first);
    }
}

static unsigned hamming_distance(const uint8_t *a, const uint8_t *b, size_t count)
{
    unsigned errors = 0;
    for (size_t i = 0; i < count; i++) {
        const unsigned x = a[i] ^ b[i];
        errors += x - (x >> 1) - (x >> 2) - (x >> 3); /* the ones in four bits */
    }
    return errors;
}

static unsigned header_errors(uint8_t size, uint16_t seq, size_t block, const struct blocks *heard)
{
    uint8_t header[HEADER_BLOCKS];
    write_header(size, seq, block, header);
    return hamming_distance(header, heard->block, HEADER_BLOCKS);
}

static unsigned errors_at(struct cabc_prbs_identity identity, struct place place,
                          const struct blocks *heard)
{
    struct blocks stream;
    const size_t body = heard->count - HEADER_BLOCKS;
    write_stream(identity, place.seq, place.continuation, place.block + body, &stream);
    return header_errors(size_code(identity.length), place.seq, place.block, heard) +
           hamming_distance(stream.block + place.block, heard->block + HEADER_BLOCKS, body);
}

/* Tries every block of one message as the burst's start. A tag that sends no PRBS has the same
 * headers. So, far from the last place, a header can rule a candidate out but earns it nothing. */
static void try_message(struct cabc_prbs_identity identity, uint16_t seq, bool is_near,
                        const struct blocks *heard, struct place *best)
{
    const uint8_t size = size_code(identity.length);
    const size_t blocks = 4 * (size_t)cabc_tag_size_bytes(size);
    const size_t body = CABC_MIN(heard->count - HEADER_BLOCKS, SEARCHED_BLOCKS);
    const double symbols = CABC_TAG_BLOCK_SYMBOLS * (double)(body + (is_near ? HEADER_BLOCKS : 0));
    const double deviation = sqrt(symbols);
    /* RISING differs from NEXT only in the third codeword, so the search leaves it out. */
    struct blocks streams[NEXT + 1];
    for (enum continuation continuation = SAME; continuation <= NEXT; continuation++) {
        write_stream(identity, seq, continuation, blocks + body, &streams[continuation]);
    }
    for (size_t block = 0; block < blocks; block++) {
        const unsigned in_header = header_errors(size, seq, block, heard);
        const bool plausible = is_near || in_header <= MOST_HEADER_ERRORS;
        const enum continuation last = block + body > blocks ? NEXT : SAME;
        for (enum continuation continuation = SAME; plausible && continuation <= last;
             continuation++) {
            const unsigned errors =
                (is_near ? in_header : 0) + hamming_distance(streams[continuation].block + block,
                                                             heard->block + HEADER_BLOCKS, body);
            const double agreement = (symbols - 2.0 * errors) / deviation;
            if (agreement > best->agreement &&
                agreement > (is_near ? NEAR_AGREEMENT : FAR_AGREEMENT)) {
                *best = (struct place){seq, block, continuation, agreement};
            }
        }
    }
}

/* Goes on through the numbers after the last place, and twice as far each time round. */
static void search_far(struct cabc_prbs_tag *tag, const struct blocks *heard, size_t trials,
                       struct place *best)
{
    for (size_t i = 0; i < trials; i++) {
        if (tag->search_offset >= tag->search_span) {
            tag->search_offset = 0;
            tag->search_span = CABC_CLAMP(2 * tag->search_span, FIRST_SEARCH_SPAN, UINT16_MAX + 1);
        }
        try_message(tag->identity, (uint16_t)(tag->seq + tag->search_offset++), false, heard, best);
    }
}

/* The guess with another id or, for the indices after those, with another length. */
static struct cabc_prbs_identity rival(struct cabc_prbs_identity identity, size_t index)
{
    return index < CABC_TAG_IDS
               ? (struct cabc_prbs_identity){(uint8_t)index, identity.length}
               : (struct cabc_prbs_identity){identity.id, (uint8_t)(index - CABC_TAG_IDS + 1)};
}

/* The guess is confirmed once no other id or length has done better over some bursts. */
static void compare_rivals(struct cabc_prbs_tag *tag, struct place place,
                           const struct blocks *heard)
{
    size_t best = tag->identity.id;
    for (size_t i = 0; i < CABC_COUNT_OF(tag->rival_errors); i++) {
        tag->rival_errors[i] += errors_at(rival(tag->identity, i), place, heard);
    }
    if (++tag->bursts_compared < CONFIRMING_BURSTS) {
        return;
    }
    for (size_t i = 0; i < CABC_COUNT_OF(tag->rival_errors); i++) {
        best = tag->rival_errors[i] < tag->rival_errors[best] ? i : best;
    }
    *tag = (struct cabc_prbs_tag){.identity = rival(tag->identity, best),
                                  .confirmed = best == tag->identity.id,
                                  .seq = tag->seq};
}

void cabc_prbs_tag_take_message(struct cabc_prbs_tag *tag, const struct cabc_tag_message *message)
{
    uint8_t prbs[CABC_TAG_MAX_PAYLOAD];
    cabc_prbs((uint16_t)message->seq, prbs, sizeof prbs);
    const bool is_prbs = message->length > 0 && memcmp(prbs, message->data, message->length) == 0;
    tag->refuted = !is_prbs;
    if (is_prbs && (!tag->confirmed || tag->search_span > 0)) {
        *tag = (struct cabc_prbs_tag){.identity = {(uint8_t)message->id, (uint8_t)message->length},
                                      .confirmed = true,
                                      .seq = (uint16_t)message->seq};
    }
}

static void decide_blocks(const struct cabc_burst *burst, unsigned spreading, struct blocks *heard)
{
    for (size_t i = 0; i < heard->count * CABC_TAG_BLOCK_SYMBOLS; i++) {
        uint8_t *block = &heard->block[i / CABC_TAG_BLOCK_SYMBOLS];
        *block = (uint8_t)(*block << 1 | cabc_despread_bit(burst->chips, i, spreading));
    }
}

/* Looks just after the last place, and then further on. The agreement is 0 if nothing fits. */
static struct place find_place(struct cabc_prbs_tag *tag, const struct blocks *heard,
                               size_t far_trials)
{
    /* A long burst holds several messages, and the next begins after them. */
    const size_t message_blocks = 4 * (size_t)cabc_tag_size_bytes(size_code(tag->identity.length));
    const size_t near = NEAR_MESSAGES + heard->count / message_blocks;
    const bool has_last_place =
        (tag->confirmed || tag->bursts_compared > 0) && tag->search_span <= 2 * FIRST_SEARCH_SPAN;
    struct place best = {0};
    for (size_t i = 0; i < near && has_last_place; i++) {
        try_message(tag->identity, (uint16_t)(tag->seq + i), true, heard, &best);
    }
    if (best.agreement == 0) {
        search_far(tag, heard, far_trials, &best);
    }
    return best;
}

/* Gives the place the continuation that fits the whole burst best, and returns its errors. */
static unsigned choose_continuation(struct cabc_prbs_identity identity, struct place *best,
                                    const struct blocks *heard)
{
    unsigned fewest = UINT_MAX;
    for (struct place place = {best->seq, best->block, SAME, 0}; place.continuation < CONTINUATIONS;
         place.continuation++) {
        const unsigned errors = errors_at(identity, place, heard);
        if (errors < fewest) {
            *best = place;
            fewest = errors;
        }
    }
    return fewest;
}

struct cabc_proportion cabc_prbs_tag_score(struct cabc_prbs_tag *tag,
                                           const struct cabc_burst *burst, unsigned spreading)
{
    struct blocks heard = {
        .count = CABC_MIN(burst->chip_count / spreading / CABC_TAG_BLOCK_SYMBOLS, MOST_BLOCKS)};
    if (heard.count <= HEADER_BLOCKS || tag->refuted) {
        return (struct cabc_proportion){0};
    }
    decide_blocks(burst, spreading, &heard);
    struct place place = find_place(tag, &heard, burst->chip_count / CHIPS_PER_TRIAL + 1);
    if (place.agreement == 0) {
        return (struct cabc_proportion){0};
    }
    tag->seq = place.seq;
    tag->search_offset = 0;
    tag->search_span = 0;
    const unsigned errors = choose_continuation(tag->identity, &place, &heard);
    if (!tag->confirmed) {
        compare_rivals(tag, place, &heard);
        return (struct cabc_proportion){0};
    }
    return (struct cabc_proportion){errors, heard.count * CABC_TAG_BLOCK_SYMBOLS};
}
