/* The layout of an OFDM packet: all that follows from its headers. Symbols are numbered from the
 * packet's start. The legacy training fields repeat, so each can be read as two plain symbols.
 *
 *     symbol   0 1     2 3     4       5        6        7
 *     legacy | L-STF | L-LTF | L-SIG | data ...
 *     HT     | L-STF | L-LTF | L-SIG | HT-SIG          | STF | LTFs | data ...
 *     VHT    | L-STF | L-LTF | L-SIG | VHT-SIG-A       | STF | LTFs | VHT-SIG-B | data ...
 *     HE     | L-STF | L-LTF | L-SIG | RL-SIG | HE-SIG-A     | STF | LTFs | data ... | extension
 *
 * HE may repeat its LTFs among the data symbols, as midambles. Samples count at 20 MS/s. */
#ifndef CABC_WIFI_FORMAT_LAYOUT_H
#define CABC_WIFI_FORMAT_LAYOUT_H

#include "wifi/format/mode.h"
#include "wifi/format/tones.h"

#include <cabc/event.h>

enum {
    PPDU_LEGACY_PREFIX = 16,
    PPDU_LEGACY_SYMBOL_SAMPLES = PPDU_LEGACY_PREFIX + PPDU_LEGACY_BINS,
    PPDU_MAX_PREFIX = 64,
    PPDU_L_LTF_SYMBOL = 2,
    PPDU_L_SIG_SYMBOL = 4,

    PPDU_SERVICE_BITS = 16,
    /* L-SIG can announce at most 5484 us, and that bounds the later formats too. */
    PPDU_MAX_SAMPLES = 109680,
    PPDU_MAX_SYMBOLS = 1536,
    /* 400 HE symbols of two streams at MCS 11 */
    PPDU_MAX_DATA_BITS = 400 * 3900,
    PPDU_MAX_BYTES = PPDU_MAX_DATA_BITS / 8,
};

enum cabc_ppdu_field {
    PPDU_L_STF,
    PPDU_L_LTF,
    PPDU_L_SIG,
    PPDU_RL_SIG,
    PPDU_HT_SIG,
    PPDU_VHT_SIG_A,
    PPDU_HE_SIG_A,
    PPDU_STF, /* this and the next: of HT, VHT or HE */
    PPDU_LTF,
    PPDU_VHT_SIG_B,
    PPDU_DATA,
};

struct cabc_ppdu_symbol {
    uint32_t start;  /* the sample at which its prefix begins */
    uint16_t prefix; /* in samples */
    /* The samples after the prefix, and so its FFT's size. HE's STF and shortened LTFs have fewer
     * than their tone plan: their subcarrier k is the plan's k * plan.bins / bins. */
    uint16_t bins;
    uint16_t number; /* within its field; the data's runs on across midambles */
    uint8_t field;   /* enum cabc_ppdu_field */
    uint8_t tones;   /* indexes cabc_tone_plans */
};

/* Why a packet's data cannot be decoded. */
enum cabc_ppdu_obstacle {
    PPDU_DECODABLE,
    PPDU_TOO_WIDE,
    PPDU_TOO_MANY_STREAMS,
    PPDU_STBC_ON_SEVERAL_STREAMS,
    PPDU_MULTI_USER, /* also HE's trigger-based packets, and its extended range */
    PPDU_SOUNDING,   /* no data, or extension LTFs */
    PPDU_GREENFIELD,
    PPDU_RARE_MODULATION, /* unequal across streams, dual carrier, or an MCS beyond the standard */
    PPDU_LATER_FORMAT,    /* 802.11be */
};

/* The bits of the header fields, with the first on the air lowest. */
struct cabc_ppdu_headers {
    uint64_t l_sig;
    uint64_t sig_a; /* HT-SIG, VHT-SIG-A or HE-SIG-A */
    uint64_t sig_b; /* VHT-SIG-B, which the layout does not depend on */
};

/* The data field's length as VHT and HE announce it, in place of a number of bytes. */
struct cabc_ppdu_extent {
    size_t symbols;
    unsigned last_quarters; /* of the last symbol (two with STBC) that the code fills: 1 to 4 */
    bool ldpc_extra;        /* LDPC took a further symbol, or in HE a further quarter */
};

struct cabc_ppdu_layout {
    struct cabc_ppdu_mode mode;
    struct cabc_ppdu_headers headers;
    enum cabc_ppdu_obstacle obstacle; /* for a receiver with antennas enough */
    size_t samples;                   /* of the whole packet */

    /* Whether the rest is known: then the training and the pilots can be used, even if the data
     * cannot be decoded. Otherwise `symbol` ends with the headers. */
    bool has_pilots;
    const struct cabc_tone_plan *tones; /* of the data symbols */
    size_t space_time_streams;
    /* VHT and HE send the same pilots on all streams, in the LTFs too, so that the pilots show only
     * the sum of the streams' channels. In HT each stream has its own. */
    bool shared_pilots;
    /* From this symbol on (the STF; 0 in a legacy packet) the transmitter maps its streams to its
     * antennas anew, so no channel carries over from the symbols before it. */
    size_t first_mapped;
    size_t first_ltf; /* of those that train the data's channel */
    size_t ltfs;
    size_t first_data;
    struct cabc_ppdu_extent data;

    struct cabc_ppdu_modulation modulation;
    size_t symbol_data_bits; /* N_DBPS, over all streams */
    size_t psdu_bytes;       /* mode.bytes, with the padding of VHT and HE */
    struct cabc_code code;
    /* The code's bits (cabc_code.coded_bits) in a symbol, and in the last one or two. */
    size_t symbol_code_bits;
    size_t last_code_bits;

    size_t symbols;
    struct cabc_ppdu_symbol symbol[PPDU_MAX_SYMBOLS];
};

/* Lays out an OFDM mode, but for layout->headers (signal_fields.h). The length follows
 * from mode->bytes, unless `announced` is given. Returns false if the packet would be too long, or
 * `announced` is impossible. */
bool cabc_ppdu_lay_out(const struct cabc_ppdu_mode *mode, const struct cabc_ppdu_extent *announced,
                       struct cabc_ppdu_layout *layout);

/* Lays out only the legacy fields and the format's headers, for reading those. */
void cabc_ppdu_lay_out_headers(enum cabc_ppdu_format format, struct cabc_ppdu_layout *layout);

/* Sets which 20 MHz of a wide packet are seen, and so the tone plan of its later symbols. */
void cabc_ppdu_choose_part(struct cabc_ppdu_layout *layout, unsigned part);

static inline bool cabc_ppdu_is_training(enum cabc_ppdu_field field)
{
    return field == PPDU_L_STF || field == PPDU_L_LTF || field == PPDU_STF || field == PPDU_LTF;
}

/* The LTFs that train so many space-time streams. */
static inline size_t cabc_ppdu_ltfs_for(size_t streams)
{
    return streams == 1 ? 1 : (streams + 1) / 2 * 2;
}

/* The space-time streams in a symbol. The legacy fields have one, however many antennas send it. */
static inline size_t cabc_ppdu_streams_in(const struct cabc_ppdu_layout *layout, size_t symbol)
{
    return symbol < layout->first_mapped ? 1 : layout->space_time_streams;
}

/* What keeps a receiver with so many antennas from decoding the packet. */
enum cabc_ppdu_obstacle cabc_ppdu_obstacle(const struct cabc_ppdu_layout *layout, size_t antennas);

/* The counter of packets that are skipped for that obstacle. */
enum cabc_counter cabc_ppdu_skip_counter(enum cabc_ppdu_format format,
                                         enum cabc_ppdu_obstacle obstacle);

/* The format, rate, flags and length of the packet's frames, in a channel `rate_hz` wide. */
struct cabc_frame cabc_ppdu_describe(const struct cabc_ppdu_layout *layout, double rate_hz);

#endif
