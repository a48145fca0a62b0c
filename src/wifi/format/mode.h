/* How a Wi-Fi packet (a PPDU, in the standard's words) is sent: what a transmitter chooses and the
 * headers announce. Zero is the plain choice in every field. */
#ifndef CABC_WIFI_FORMAT_MODE_H
#define CABC_WIFI_FORMAT_MODE_H

#include "fec/code.h"

enum {
    PPDU_MAX_STREAMS = 4,       /* space-time streams whose training and pilots are known */
    PPDU_MAX_CODED_STREAMS = 2, /* spatial streams whose data is encoded and decoded */
};

enum cabc_ppdu_format {
    PPDU_LEGACY, /* 802.11a/g */
    PPDU_HT,     /* 802.11n, mixed format */
    PPDU_VHT,    /* 802.11ac */
    PPDU_HE,     /* 802.11ax */
    PPDU_DSSS,   /* 802.11b, which has a mode but no OFDM layout */
};

/* The cyclic prefix of the data symbols. */
enum cabc_ppdu_guard {
    PPDU_GUARD_800_NS,
    PPDU_GUARD_400_NS,  /* HT and VHT: the short guard interval */
    PPDU_GUARD_1600_NS, /* HE */
    PPDU_GUARD_3200_NS, /* HE */
};

/* A packet spans 1 << width channels of 20 MHz. */
enum cabc_ppdu_width {
    PPDU_20_MHZ,
    PPDU_40_MHZ,
    PPDU_80_MHZ,
    PPDU_160_MHZ,
};

/* An HE-LTF lasts 6.4, 3.2 or 12.8 us, and trains every second, every fourth or each subcarrier. */
enum cabc_ppdu_ltf_size {
    PPDU_LTF_2X,
    PPDU_LTF_1X,
    PPDU_LTF_4X,
};

struct cabc_ppdu_mode {
    enum cabc_ppdu_format format;
    /* Of each stream, so HT's MCS 9 is 1 here. Legacy and DSSS count their rates from 0. */
    unsigned mcs;
    unsigned streams; /* spatial streams; 0 stands for 1 */
    unsigned stbc;    /* the space-time streams that STBC adds to those */
    size_t bytes;     /* of the frame or A-MPDU; VHT and HE pad it to fill their symbols */
    bool aggregated;  /* always so in VHT and HE */
    bool ldpc;
    bool beamformed;     /* the channel need not be smooth across the subcarriers */
    bool short_preamble; /* DSSS */
    enum cabc_ppdu_guard guard;
    enum cabc_ppdu_width width;
    unsigned part; /* which 20 MHz of a wider packet, from the lowest; no header tells this */

    enum cabc_ppdu_ltf_size ltf_size; /* HE, like the next two */
    unsigned midamble_period;         /* 10 or 20 data symbols, or 0 for none */
    unsigned extension_samples;       /* the packet extension: 0 to 320, in steps of 80 */
};

struct cabc_ppdu_modulation {
    unsigned point_bits; /* 1 for BPSK to 10 for 1024-QAM, as in enum cabc_source_alphabet */
    enum cabc_code_rate rate;
};

/* Of an OFDM mode. An MCS that the format lacks has no bits. */
struct cabc_ppdu_modulation cabc_ppdu_modulation(const struct cabc_ppdu_mode *mode);

static inline unsigned cabc_ppdu_guard_samples(enum cabc_ppdu_guard guard)
{
    return guard == PPDU_GUARD_800_NS ? 16 : guard == PPDU_GUARD_400_NS ? 8 : 8U << guard;
}

/* 1, 2 or 4 */
static inline unsigned cabc_ppdu_ltf_factor(enum cabc_ppdu_ltf_size size)
{
    return size == PPDU_LTF_2X ? 2 : size == PPDU_LTF_1X ? 1 : 4;
}

/* A constellation's mean power when its levels are the odd integers. */
static inline float cabc_ppdu_mean_square(unsigned point_bits)
{
    return point_bits == 1 ? 1 : (float)((1U << point_bits) - 1) / 1.5f;
}

#endif
