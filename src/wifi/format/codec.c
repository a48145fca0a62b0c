#include "wifi/format/codec.h"

#include "base/arena.h"
#include "base/fcs.h"
#include "base/numeric.h"
#include "fec/bits.h"
#include "wifi/format/ampdu.h"
#include "wifi/format/interleaver.h"
#include "wifi/format/scrambler.h"
#include "wifi/format/signal_fields.h"
#include "wifi/format/training.h"

enum {
    SERVICE_BYTES = PPDU_SERVICE_BITS / 8,
    SEED_MASK = 0x7f,
    VHT_SIG_B_CRC_BITS = 20, /* what the CRC in SERVICE covers */
    /* Tables for so many modes are kept. A busy channel seldom shows more in a second. */
    KEPT_INTERLEAVERS = 16,
    MAX_HEADER_BITS = 52,
};

/* Headers are BPSK at rate 1/2, unscrambled, and interleaved like the data of some format. */
static const struct header_field {
    enum cabc_ppdu_format like;
    unsigned symbols;
    bool in_quadrature[2];
} HEADER_FIELDS[] = {
    [PPDU_L_SIG] = {PPDU_LEGACY, 1, {false}},
    [PPDU_RL_SIG] = {PPDU_LEGACY, 1, {false}},
    [PPDU_HT_SIG] = {PPDU_LEGACY, 2, {true, true}},
    [PPDU_VHT_SIG_A] = {PPDU_LEGACY, 2, {false, true}},
    [PPDU_HE_SIG_A] = {PPDU_HT, 2, {false, false}},
    [PPDU_VHT_SIG_B] = {PPDU_HT, 1, {false}},
};

struct cabc_ppdu_codec {
    struct cabc_arena arena;
    const struct cabc_mapper_kernels *kernels;
    struct cabc_coder *coder;
    struct cabc_scrambler scrambler;
    struct cabc_interleaver header_interleaver[PPDU_HT + 1];
    struct cabc_interleaver kept[KEPT_INTERLEAVERS];
    size_t oldest_kept;

    const struct cabc_ppdu_layout *layout;
    const struct cabc_interleaver *interleaver;
    size_t first_partial; /* HE's code may leave the end of its last symbols to arbitrary bits */
    size_t attempts;
    size_t good_frames;
    unsigned seed;
    bool coded_is_current;

    int8_t *soft;
    uint8_t *scrambled;
    uint8_t *coded;
    uint8_t *psdu;
    uint8_t *earlier_psdu;
    int8_t partial_soft[2][GATHER_MAX_COUNT + GATHER_SLACK];
    /* Scratch: the sources of the two gathers, and the output of the one to the planes. */
    _Alignas(64) int8_t soft_planes[GATHER_ZERO + 1];
    _Alignas(64) uint8_t symbol_bits[GATHER_ZERO + 1];
    _Alignas(64) uint8_t bit_planes[MAPPER_MAX_PLANE_BYTES + GATHER_SLACK];
};

struct cabc_ppdu_codec *cabc_ppdu_codec_create(enum cabc_simd simd, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_ppdu_codec *codec = cabc_arena_alloc(&arena, 1, sizeof *codec);
    if (codec != NULL) {
        const size_t bytes = PPDU_MAX_BYTES + CABC_CODE_SLACK;
        codec->soft = cabc_arena_alloc(&arena, 2 * PPDU_MAX_DATA_BITS + CABC_CODE_SLACK, 1);
        codec->scrambled = cabc_arena_alloc(&arena, bytes, 1);
        codec->coded = cabc_arena_alloc(&arena, 2 * bytes, 1);
        codec->psdu = cabc_arena_alloc(&arena, bytes, 1);
        codec->earlier_psdu = cabc_arena_alloc(&arena, bytes, 1);
        codec->coder = arena.failed ? NULL : cabc_coder_create(PPDU_MAX_DATA_BITS, simd, error);
    }
    if (codec == NULL || codec->coder == NULL) {
        cabc_arena_free(&arena);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    codec->arena = arena;
    codec->kernels = CABC_SIMD_PICK(cabc_mapper_kernels, simd);
    cabc_scrambler_init(&codec->scrambler);
    for (enum cabc_ppdu_format like = PPDU_LEGACY; like <= PPDU_HT; like++) {
        const struct cabc_interleaving of = {like, CABC_CODE_BCC, CABC_RATE_1_2, 1, 1};
        cabc_interleaver_init(&codec->header_interleaver[like], of, codec->kernels->shuffle);
    }
    return codec;
}

void cabc_ppdu_codec_destroy(struct cabc_ppdu_codec *codec)
{
    if (codec != NULL) {
        cabc_coder_destroy(codec->coder);
        cabc_arena_free(&codec->arena);
    }
}

static const struct cabc_interleaver *find_interleaver(struct cabc_ppdu_codec *codec)
{
    const struct cabc_ppdu_layout *layout = codec->layout;
    const struct cabc_interleaving of = {layout->mode.format, layout->code.kind, layout->code.rate,
                                         layout->modulation.point_bits, layout->mode.streams};
    for (size_t i = 0; i < KEPT_INTERLEAVERS; i++) {
        if (memcmp(&codec->kept[i].of, &of, sizeof of) == 0) {
            return &codec->kept[i];
        }
    }
    struct cabc_interleaver *interleaver = &codec->kept[codec->oldest_kept];
    codec->oldest_kept = (codec->oldest_kept + 1) % KEPT_INTERLEAVERS;
    cabc_interleaver_init(interleaver, of, codec->kernels->shuffle);
    return interleaver;
}

void cabc_ppdu_begin(struct cabc_ppdu_codec *codec, const struct cabc_ppdu_layout *layout)
{
    const size_t partial =
        layout->last_code_bits < layout->symbol_code_bits ? 1 + layout->mode.stbc : 0;
    codec->layout = layout;
    codec->interleaver =
        layout->has_pilots && layout->obstacle == PPDU_DECODABLE ? find_interleaver(codec) : NULL;
    codec->first_partial = layout->data.symbols - partial;
    codec->attempts = 0;
    codec->good_frames = 0;
    codec->coded_is_current = true;
}

/* Where a data symbol's bits begin among the code's. */
static size_t first_bit_of(const struct cabc_ppdu_codec *codec, size_t number)
{
    const size_t whole = CABC_MIN(number, codec->first_partial);
    return whole * codec->layout->symbol_code_bits +
           (number - whole) * codec->layout->last_code_bits;
}

/* --- From points to bytes */

static struct cabc_code header_code(const struct cabc_ppdu_codec *codec,
                                    const struct header_field *header)
{
    const size_t coded_bits =
        header->symbols * codec->header_interleaver[header->like].to_code.count;
    return (struct cabc_code){.data_bits = coded_bits / 2, .coded_bits = coded_bits};
}

uint64_t cabc_ppdu_decode_header(struct cabc_ppdu_codec *codec, enum cabc_ppdu_field field,
                                 const struct cabc_ppdu_points *symbols)
{
    const struct header_field *header = &HEADER_FIELDS[field];
    const struct cabc_interleaver *interleaver = &codec->header_interleaver[header->like];
    int8_t soft[2 * MAX_HEADER_BITS + CABC_CODE_SLACK] = {0};
    for (size_t i = 0; i < header->symbols; i++) {
        struct cabc_ppdu_points points = symbols[i];
        points.rotation *= header->in_quadrature[i] ? -I : 1;
        codec->kernels->demap(&points, interleaver->bins, 1, codec->soft_planes);
        codec->kernels->gather(&interleaver->to_code, codec->soft_planes,
                               soft + i * interleaver->to_code.count);
    }
    const struct cabc_code code = header_code(codec, header);
    uint8_t bits[sizeof(uint64_t) + CABC_CODE_SLACK] = {0};
    cabc_code_decode(codec->coder, &code, soft, false, bits);
    return cabc_bits_load(bits, 0);
}

/* Moves a data symbol's planes of soft bits to their places in the code. */
static void deinterleave(struct cabc_ppdu_codec *codec, size_t number)
{
    const struct cabc_gather *to_code = &codec->interleaver->to_code;
    int8_t *soft = codec->soft + first_bit_of(codec, number);
    if (number < codec->first_partial) {
        codec->kernels->gather(to_code, codec->soft_planes, soft);
    } else {
        int8_t *whole = codec->partial_soft[number - codec->first_partial];
        codec->kernels->gather(to_code, codec->soft_planes, whole);
        memcpy(soft, whole, codec->layout->last_code_bits);
    }
}

void cabc_ppdu_soften(struct cabc_ppdu_codec *codec, size_t number,
                      const struct cabc_ppdu_points *streams)
{
    const struct cabc_interleaver *interleaver = codec->interleaver;
    for (size_t s = 0; s < interleaver->of.streams; s++) {
        codec->kernels->demap(&streams[s], interleaver->bins, interleaver->of.point_bits,
                              codec->soft_planes + s * interleaver->stream_bytes);
    }
    deinterleave(codec, number);
}

void cabc_ppdu_soften_pair(struct cabc_ppdu_codec *codec, size_t number,
                           const struct cabc_ppdu_pair *pair)
{
    const struct cabc_interleaver *interleaver = codec->interleaver;
    for (size_t s = 0; s < 2; s++) {
        codec->kernels->demap_pair(pair, s, interleaver->bins, interleaver->of.point_bits,
                                   codec->soft_planes + s * interleaver->stream_bytes);
    }
    deinterleave(codec, number);
}

/* Copies back the subframes that the last attempt had right. */
static void restore_good_subframes(struct cabc_ppdu_codec *codec)
{
    const uint8_t *earlier = codec->earlier_psdu;
    size_t offset = 0;
    for (size_t length; (length = cabc_psdu_next_frame(codec->layout, earlier, &offset)) > 0;
         offset += length) {
        if (cabc_fcs_ok(earlier + offset, length)) {
            const size_t start = offset - CABC_MIN(offset, WIFI_DELIMITER_BYTES);
            memcpy(codec->psdu + start, earlier + start, offset + length - start);
        }
    }
    cabc_scramble(&codec->scrambler, codec->seed, SERVICE_BYTES, codec->psdu,
                  codec->layout->psdu_bytes, codec->scrambled + SERVICE_BYTES);
}

struct cabc_ppdu_decoded cabc_ppdu_decode(struct cabc_ppdu_codec *codec)
{
    const struct cabc_ppdu_layout *layout = codec->layout;
    uint8_t *psdu = codec->earlier_psdu;
    codec->earlier_psdu = codec->psdu;
    codec->psdu = psdu;
    codec->coded_is_current = false;
    cabc_code_decode(codec->coder, &layout->code, codec->soft, codec->attempts++ > 0,
                     codec->scrambled);
    if (codec->good_frames == 0) {
        codec->seed = codec->scrambled[0] & SEED_MASK;
    }
    cabc_scramble(&codec->scrambler, codec->seed, SERVICE_BYTES, codec->scrambled + SERVICE_BYTES,
                  layout->psdu_bytes, psdu);
    if (codec->good_frames > 0) {
        restore_good_subframes(codec);
    }

    struct cabc_ppdu_decoded decoded = {psdu, 0, cabc_psdu_is_whole(layout, psdu), codec->seed};
    size_t offset = 0;
    for (size_t length; (length = cabc_psdu_next_frame(layout, psdu, &offset)) > 0;
         offset += length) {
        const bool good = cabc_fcs_ok(psdu + offset, length);
        decoded.good_frames += good;
        decoded.complete &= good;
    }
    codec->good_frames = decoded.good_frames;
    return decoded;
}

/* --- From bytes to points */

/* Fills what the encoder takes after the PSDU with scrambled zeros. The tail stays zero. */
static void append_padding(struct cabc_ppdu_codec *codec)
{
    const struct cabc_code *code = &codec->layout->code;
    const bool is_bcc = code->kind == CABC_CODE_BCC;
    const size_t first = SERVICE_BYTES + codec->layout->psdu_bytes;
    const size_t count = ((is_bcc ? code->coded_bits / 2 : code->data_bits) + 7) / 8 - first;
    uint8_t *padding = codec->scrambled + first;
    memset(padding, 0, count);
    cabc_scramble(&codec->scrambler, codec->seed, first, padding, count, padding);
    for (size_t bit = code->data_bits - CABC_BCC_TAIL_BITS; is_bcc && bit < code->data_bits;
         bit++) {
        codec->scrambled[bit / 8] &= (uint8_t) ~(1U << bit % 8);
    }
}

void cabc_ppdu_encode(struct cabc_ppdu_codec *codec, const uint8_t *psdu, unsigned scrambler_seed)
{
    const struct cabc_ppdu_layout *layout = codec->layout;
    const uint8_t service[SERVICE_BYTES] = {
        0, layout->mode.format == PPDU_VHT
               ? cabc_ppdu_crc8(layout->headers.sig_b, VHT_SIG_B_CRC_BITS)
               : 0};
    codec->seed = scrambler_seed;
    cabc_scramble(&codec->scrambler, codec->seed, 0, service, SERVICE_BYTES, codec->scrambled);
    cabc_scramble(&codec->scrambler, codec->seed, SERVICE_BYTES, psdu, layout->psdu_bytes,
                  codec->scrambled + SERVICE_BYTES);
    append_padding(codec);
    cabc_code_encode(codec->coder, &layout->code, codec->scrambled, codec->coded);
    for (size_t i = 0; i < layout->data.symbols - codec->first_partial; i++) {
        for (size_t bit = layout->last_code_bits; bit < layout->symbol_code_bits; bit++) {
            codec->partial_soft[i][bit] =
                (int8_t)codec->scrambler.sequence[(bit + codec->seed) % SCRAMBLER_PERIOD];
        }
    }
}

/* Padding that follows the tail was not decoded, but is known. */
static void encode_again(struct cabc_ppdu_codec *codec)
{
    const struct cabc_code *code = &codec->layout->code;
    if (code->kind == CABC_CODE_BCC && code->coded_bits > 2 * code->data_bits) {
        append_padding(codec);
    }
    cabc_code_encode_again(codec->coder, code, codec->scrambled, codec->coded);
    codec->coded_is_current = true;
}

/* Maps symbol_bits to a spectrum for each spatial stream. */
static void map(struct cabc_ppdu_codec *codec, const struct cabc_interleaver *interleaver,
                float complex *spectra, size_t stride)
{
    codec->kernels->gather(&interleaver->to_planes, codec->symbol_bits, codec->bit_planes);
    for (size_t s = 0; s < interleaver->of.streams; s++) {
        const size_t first = s * interleaver->stream_bytes;
        codec->kernels->map(codec->bit_planes + first, interleaver->masks + first,
                            interleaver->bins, interleaver->of.point_bits, spectra + s * stride);
    }
}

static void map_data(struct cabc_ppdu_codec *codec, size_t number, float complex *spectra,
                     size_t stride)
{
    const struct cabc_ppdu_layout *layout = codec->layout;
    const bool whole = number < codec->first_partial;
    const size_t count = whole ? layout->symbol_code_bits : layout->last_code_bits;
    cabc_bits_copy(codec->coded, first_bit_of(codec, number), count, codec->symbol_bits, 0);

    /* No code protects the rest, so the signs of its soft bits must do. */
    for (size_t first = count; first < layout->symbol_code_bits; first += CABC_BITS_AT_ONCE) {
        const int8_t *soft = codec->partial_soft[number - codec->first_partial] + first;
        uint64_t bits = 0;
        for (size_t i = 0; i < CABC_BITS_AT_ONCE; i++) {
            bits |= (uint64_t)(soft[i] > 0) << i;
        }
        cabc_bits_append(codec->symbol_bits, first, bits);
    }
    map(codec, codec->interleaver, spectra, stride);
}

/* For a pair of symbols (a, b), the second stream sends (-b*, a*) (Table 19-18). */
static void map_second_stbc_stream(struct cabc_ppdu_codec *codec, size_t number,
                                   float complex *spectrum)
{
    map_data(codec, number ^ 1, spectrum, 0);
    const float sign = number % 2 == 0 ? -1 : 1;
    for (size_t bin = 0; bin < codec->interleaver->bins; bin++) {
        spectrum[bin] = sign * conjf(spectrum[bin]);
    }
}

static void map_header(struct cabc_ppdu_codec *codec, const struct cabc_ppdu_symbol *at,
                       float complex *spectrum)
{
    const struct cabc_ppdu_headers *headers = &codec->layout->headers;
    const struct header_field *header = &HEADER_FIELDS[at->field];
    const struct cabc_interleaver *interleaver = &codec->header_interleaver[header->like];
    const struct cabc_code code = header_code(codec, header);
    uint8_t bits[sizeof(uint64_t) + CABC_CODE_SLACK] = {0};
    uint8_t coded[2 * sizeof(uint64_t) + CABC_CODE_SLACK];
    cabc_bits_append(bits, 0,
                     at->field <= PPDU_RL_SIG      ? headers->l_sig
                     : at->field == PPDU_VHT_SIG_B ? headers->sig_b
                                                   : headers->sig_a);
    cabc_code_encode(codec->coder, &code, bits, coded);
    const size_t count = interleaver->to_code.count;
    cabc_bits_copy(coded, at->number * count, count, codec->symbol_bits, 0);
    map(codec, interleaver, spectrum, 0);
    for (size_t bin = 0; bin < PPDU_LEGACY_BINS && header->in_quadrature[at->number]; bin++) {
        spectrum[bin] = cabc_complex(0, crealf(spectrum[bin]));
    }
}

void cabc_ppdu_sent_symbol(struct cabc_ppdu_codec *codec, size_t symbol, float complex *spectra,
                           size_t stride)
{
    const struct cabc_ppdu_layout *layout = codec->layout;
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    if (cabc_ppdu_is_training(at->field) ||
        (codec->interleaver == NULL && at->field >= PPDU_VHT_SIG_B)) {
        cabc_ppdu_known_symbol(layout, symbol, spectra, stride);
        return;
    }
    if (at->field != PPDU_DATA) {
        /* The first column of the P matrix is all ones for the two streams that can be decoded. */
        for (size_t s = 0; s < cabc_ppdu_streams_in(layout, symbol); s++) {
            map_header(codec, at, spectra + s * stride);
        }
    } else {
        if (!codec->coded_is_current) {
            encode_again(codec);
        }
        map_data(codec, at->number, spectra, stride);
        if (layout->mode.stbc > 0) {
            map_second_stbc_stream(codec, at->number, spectra + stride);
        }
    }
    cabc_ppdu_put_pilots(layout, symbol, spectra, stride);
}
