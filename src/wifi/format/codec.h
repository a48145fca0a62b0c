/* Between a packet's bytes and its subcarriers, in both directions:
 *
 *     PSDU - scrambler - code - stream parser - interleaver or tone mapper - QAM - STBC - spectra
 *
 * A transmitter calls begin and encode; a receiver calls begin, then soften for each data symbol
 * and decode, as often as it likes. After either, cabc_ppdu_sent_symbol gives what was sent. */
#ifndef CABC_WIFI_FORMAT_CODEC_H
#define CABC_WIFI_FORMAT_CODEC_H

#include "wifi/format/layout.h"
#include "wifi/format/mapper.h"

struct cabc_ppdu_codec;

struct cabc_ppdu_codec *cabc_ppdu_codec_create(enum cabc_simd simd, struct cabc_error *error);
void cabc_ppdu_codec_destroy(struct cabc_ppdu_codec *codec);

/* Decodes a header field from its one or two symbols. They are equalised like any other: the codec
 * turns back those that are sent in quadrature. Leaves the packet in hand alone. */
uint64_t cabc_ppdu_decode_header(struct cabc_ppdu_codec *codec, enum cabc_ppdu_field field,
                                 const struct cabc_ppdu_points *symbols);

/* Takes up a packet. The layout must last while the packet is in hand. */
void cabc_ppdu_begin(struct cabc_ppdu_codec *codec, const struct cabc_ppdu_layout *layout);

/* Encodes psdu_bytes bytes. A seed, 1 to 127, is the scrambler's first seven output bits. */
void cabc_ppdu_encode(struct cabc_ppdu_codec *codec, const uint8_t *psdu, unsigned scrambler_seed);

/* Takes the data symbol of that number, in any order: points for each spatial stream. With STBC,
 * these are the points before it, which the first space-time stream sends unchanged. */
void cabc_ppdu_soften(struct cabc_ppdu_codec *codec, size_t number,
                      const struct cabc_ppdu_points *streams);

/* In place of that, for two streams of 2 to MAPPER_MAX_PAIR_BITS bits. */
void cabc_ppdu_soften_pair(struct cabc_ppdu_codec *codec, size_t number,
                           const struct cabc_ppdu_pair *pair);

struct cabc_ppdu_decoded {
    const uint8_t *psdu; /* psdu_bytes, until the next call; ampdu.h finds the frames in it */
    size_t good_frames;
    bool complete; /* every frame is there, with a good FCS */
    unsigned scrambler_seed;
};

/* Decodes the soft bits. Good subframes and LDPC codewords of earlier attempts are kept. */
struct cabc_ppdu_decoded cabc_ppdu_decode(struct cabc_ppdu_codec *codec);

/* Writes any symbol of the packet, with its pilots: a spectrum for each of its space-time streams,
 * `stride` values apart, scaled as in training.h. Headers come from layout->headers. A packet with
 * an obstacle has only the pilots of its data symbols and of VHT-SIG-B. */
void cabc_ppdu_sent_symbol(struct cabc_ppdu_codec *codec, size_t symbol, float complex *spectra,
                           size_t stride);

#endif
