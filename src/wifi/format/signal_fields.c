/* L-SIG, HT-SIG (IEEE 802.11-2020, 19.3.9.4.3), VHT-SIG-A and B, and HE-SIG-A of a single user
 * (802.11ax-2021, 27.3.11.7). Each ends in the six tail bits of its code. */
#include "wifi/format/signal_fields.h"

#include "base/numeric.h"

struct bit_field {
    unsigned first;
    unsigned width;
};

static const struct bit_field L_RATE = {0, 4};
static const struct bit_field L_LENGTH = {5, 12};
static const struct bit_field L_PARITY = {17, 1};

static const struct bit_field HT_MCS = {0, 7};
static const struct bit_field HT_WIDTH = {7, 1};
static const struct bit_field HT_LENGTH = {8, 16};
static const struct bit_field HT_SMOOTHING = {24, 1};
static const struct bit_field HT_AGGREGATION = {27, 1};
static const struct bit_field HT_STBC = {28, 2};
static const struct bit_field HT_LDPC = {30, 1};
static const struct bit_field HT_SHORT_GUARD = {31, 1};
static const struct bit_field HT_EXTENSION_LTFS = {32, 2};
static const uint64_t HT_ONES = 1U << 25 | 1U << 26; /* not sounding; reserved */

static const struct bit_field VHT_WIDTH = {0, 2};
static const struct bit_field VHT_STBC = {3, 1};
static const struct bit_field VHT_GROUP = {4, 6};
static const struct bit_field VHT_STREAMS = {10, 3}; /* less one; or as they are, for four users */
static const struct bit_field VHT_SHORT_GUARD = {24, 1};
static const struct bit_field VHT_DISAMBIGUATION = {25, 1};
static const struct bit_field VHT_LDPC = {26, 1};
static const struct bit_field VHT_LDPC_EXTRA = {27, 1};
static const struct bit_field VHT_MCS = {28, 4};
static const struct bit_field VHT_BEAMFORMED = {32, 1};
static const uint64_t VHT_ONES = 1U << 2 | 1U << 23 | 1ULL << 33; /* reserved */

static const struct bit_field HE_SINGLE_USER = {0, 1};
static const struct bit_field HE_MCS = {3, 4};
static const struct bit_field HE_DUAL_CARRIER = {7, 1};
static const struct bit_field HE_WIDTH = {19, 2};
static const struct bit_field HE_GUARD_AND_LTF = {21, 2};
static const struct bit_field HE_STREAMS = {23, 3}; /* less one; its top bit may be the next */
static const struct bit_field HE_LONG_MIDAMBLE_PERIOD = {25, 1};
static const struct bit_field HE_LDPC = {33, 1};
static const struct bit_field HE_LDPC_EXTRA = {34, 1};
static const struct bit_field HE_STBC = {35, 1};
static const struct bit_field HE_BEAMFORMED = {36, 1};
static const struct bit_field HE_QUARTERS = {37, 2};
static const struct bit_field HE_DISAMBIGUATION = {39, 1};
static const struct bit_field HE_MIDAMBLES = {41, 1};
/* The beam changes at the STF; reserved; no TXOP duration; reserved. */
static const uint64_t HE_ONES = 1U << 1 | 1U << 14 | 0x7fULL << 26 | 1ULL << 40;

static const struct bit_field CRC_OF[] = {
    [PPDU_HT] = {34, 8}, [PPDU_VHT] = {34, 8}, [PPDU_HE] = {42, 4}};

/* L-SIG's RATE for 6 to 54 Mb/s. */
static const uint8_t RATE_CODES[] = {0xb, 0xf, 0xa, 0xe, 0x9, 0xd, 0x8, 0xc};

/* By the value of HE_GUARD_AND_LTF. With both STBC and dual carrier set, the last means neither of
 * them, and a guard of 0.8 us. */
static const struct {
    enum cabc_ppdu_ltf_size ltf_size;
    enum cabc_ppdu_guard guard;
} HE_SIZES[] = {
    {PPDU_LTF_1X, PPDU_GUARD_800_NS},
    {PPDU_LTF_2X, PPDU_GUARD_800_NS},
    {PPDU_LTF_2X, PPDU_GUARD_1600_NS},
    {PPDU_LTF_4X, PPDU_GUARD_3200_NS},
};

enum {
    PERIOD = PPDU_LEGACY_SYMBOL_SAMPLES, /* L-SIG counts three bytes for each, from its own end */
    L_SIG_END = (PPDU_L_SIG_SYMBOL + 1) * PERIOD,
    HT_WIDE_DUPLICATE_MCS = 32,
    HT_LAST_MCS = 76,
    VHT_DOWNLINK_GROUP = 63, /* this and 0 mean a single user */
    VHT_USERS = 4,
    /* What is left of an HE packet's L-SIG length after division by three. */
    HE_SINGLE_USER_REMAINDER = 1,
    HE_MULTI_USER_REMAINDER = 2,
    SHORT_MIDAMBLE_PERIOD = 10,
};

static unsigned get(uint64_t bits, struct bit_field field)
{
    return (unsigned)(bits >> field.first) & ((1U << field.width) - 1);
}

static uint64_t put(struct bit_field field, uint64_t value)
{
    return (value & ((1U << field.width) - 1)) << field.first;
}

/* x^8 + x^2 + x + 1, reflected so that it reads in the order sent (19.3.9.4.4). */
uint8_t cabc_ppdu_crc8(uint64_t bits, unsigned count)
{
    unsigned crc = 0xff;
    for (unsigned i = 0; i < count; i++) {
        const bool feedback = (crc ^ bits >> i) & 1;
        crc = (crc >> 1) ^ (feedback ? 0xe0 : 0);
    }
    return (uint8_t)~crc;
}

static uint64_t crc_of(enum cabc_ppdu_format format, uint64_t sig_a)
{
    return put(CRC_OF[format], cabc_ppdu_crc8(sig_a, CRC_OF[format].first));
}

bool cabc_ppdu_sig_a_ok(enum cabc_ppdu_format format, uint64_t sig_a)
{
    return put(CRC_OF[format], get(sig_a, CRC_OF[format])) == crc_of(format, sig_a);
}

static unsigned legacy_rate(uint64_t l_sig)
{
    unsigned rate = 0;
    while (rate < CABC_COUNT_OF(RATE_CODES) && RATE_CODES[rate] != get(l_sig, L_RATE)) {
        rate++;
    }
    return rate;
}

bool cabc_ppdu_l_sig_ok(uint64_t l_sig)
{
    return __builtin_parityll(l_sig) == 0 && get(l_sig, L_LENGTH) > 0 &&
           legacy_rate(l_sig) < CABC_COUNT_OF(RATE_CODES);
}

bool cabc_ppdu_may_be_later(uint64_t l_sig)
{
    return legacy_rate(l_sig) == 0;
}

/* The duration that a later format announces in L-SIG: its own, rounded up to 4 us. */
static size_t announced_samples(uint64_t l_sig)
{
    return L_SIG_END + PERIOD * ((get(l_sig, L_LENGTH) + 5) / 3);
}

static uint64_t write_l_sig(const struct cabc_ppdu_layout *layout)
{
    const struct cabc_ppdu_mode *mode = &layout->mode;
    const size_t periods = (layout->samples - L_SIG_END + PERIOD - 1) / PERIOD;
    const uint64_t bits = mode->format == PPDU_LEGACY
                              ? put(L_RATE, RATE_CODES[mode->mcs]) | put(L_LENGTH, mode->bytes)
                              : put(L_RATE, RATE_CODES[0]) |
                                    put(L_LENGTH, 3 * periods - (mode->format == PPDU_HE ? 5 : 3));
    return bits | put(L_PARITY, (uint64_t)__builtin_parityll(bits));
}

/* Whether the rounding and the extension leave room that could pass for one more symbol. */
static bool is_ambiguous(const struct cabc_ppdu_layout *layout)
{
    const struct cabc_ppdu_symbol *last = &layout->symbol[layout->symbols - 1];
    return announced_samples(layout->headers.l_sig) >=
           last->start + 2U * (last->prefix + last->bins);
}

static uint64_t write_ht_sig(const struct cabc_ppdu_mode *mode)
{
    return HT_ONES | put(HT_MCS, 8 * (mode->streams - 1) + mode->mcs) | put(HT_WIDTH, mode->width) |
           put(HT_LENGTH, mode->bytes) | put(HT_SMOOTHING, !mode->beamformed) |
           put(HT_AGGREGATION, mode->aggregated) | put(HT_STBC, mode->stbc) |
           put(HT_LDPC, mode->ldpc) | put(HT_SHORT_GUARD, mode->guard == PPDU_GUARD_400_NS);
}

static uint64_t write_vht_sig_a(const struct cabc_ppdu_layout *layout)
{
    const struct cabc_ppdu_mode *mode = &layout->mode;
    return VHT_ONES | put(VHT_WIDTH, mode->width) | put(VHT_STBC, mode->stbc > 0) |
           put(VHT_GROUP, VHT_DOWNLINK_GROUP) | put(VHT_STREAMS, layout->space_time_streams - 1) |
           put(VHT_SHORT_GUARD, mode->guard == PPDU_GUARD_400_NS) |
           put(VHT_DISAMBIGUATION, is_ambiguous(layout)) | put(VHT_LDPC, mode->ldpc) |
           put(VHT_LDPC_EXTRA, layout->data.ldpc_extra) | put(VHT_MCS, mode->mcs) |
           put(VHT_BEAMFORMED, mode->beamformed);
}

/* In 20 MHz: the length in units of four bytes, and three reserved bits. */
static uint64_t write_vht_sig_b(const struct cabc_ppdu_mode *mode)
{
    return (mode->bytes + 3) / 4 | 7U << 17;
}

static uint64_t write_he_sig_a(const struct cabc_ppdu_layout *layout)
{
    const struct cabc_ppdu_mode *mode = &layout->mode;
    unsigned sizes = 0;
    while (sizes + 1 < CABC_COUNT_OF(HE_SIZES) &&
           (HE_SIZES[sizes].ltf_size != mode->ltf_size || HE_SIZES[sizes].guard != mode->guard)) {
        sizes++;
    }
    const bool escape = HE_SIZES[sizes].guard != mode->guard;
    return HE_ONES | put(HE_SINGLE_USER, 1) | put(HE_MCS, mode->mcs) |
           put(HE_DUAL_CARRIER, escape) | put(HE_WIDTH, mode->width) |
           put(HE_GUARD_AND_LTF, sizes) | put(HE_STREAMS, layout->space_time_streams - 1) |
           put(HE_LONG_MIDAMBLE_PERIOD, mode->midamble_period > SHORT_MIDAMBLE_PERIOD) |
           put(HE_LDPC, mode->ldpc) | put(HE_LDPC_EXTRA, layout->data.ldpc_extra || !mode->ldpc) |
           put(HE_STBC, mode->stbc > 0 || escape) | put(HE_BEAMFORMED, mode->beamformed) |
           put(HE_QUARTERS, layout->data.last_quarters) |
           put(HE_DISAMBIGUATION, is_ambiguous(layout)) |
           put(HE_MIDAMBLES, mode->midamble_period > 0);
}

void cabc_ppdu_write_headers(struct cabc_ppdu_layout *layout)
{
    const enum cabc_ppdu_format format = layout->mode.format;
    struct cabc_ppdu_headers *headers = &layout->headers;
    *headers = (struct cabc_ppdu_headers){.l_sig = write_l_sig(layout)};
    if (format != PPDU_LEGACY) {
        headers->sig_a = format == PPDU_HT    ? write_ht_sig(&layout->mode)
                         : format == PPDU_VHT ? write_vht_sig_a(layout)
                                              : write_he_sig_a(layout);
        headers->sig_a |= crc_of(format, headers->sig_a);
        headers->sig_b = format == PPDU_VHT ? write_vht_sig_b(&layout->mode) : 0;
    }
}

/* Lays out a packet of which only the duration is of use. */
static bool pass_over(const struct cabc_ppdu_mode *mode, enum cabc_ppdu_obstacle obstacle,
                      uint64_t l_sig, struct cabc_ppdu_layout *layout)
{
    cabc_ppdu_lay_out_headers(mode->format, layout);
    layout->mode = *mode;
    layout->obstacle = obstacle;
    layout->samples = CABC_MAX(layout->samples, announced_samples(l_sig));
    return true;
}

static bool read_ht(uint64_t l_sig, uint64_t bits, struct cabc_ppdu_layout *layout)
{
    const unsigned mcs = get(bits, HT_MCS);
    const struct cabc_ppdu_mode mode = {
        .format = PPDU_HT,
        .mcs = mcs % 8,
        .streams = mcs < HT_WIDE_DUPLICATE_MCS ? mcs / 8 + 1 : 1,
        .stbc = get(bits, HT_STBC),
        .bytes = get(bits, HT_LENGTH),
        .aggregated = get(bits, HT_AGGREGATION),
        .ldpc = get(bits, HT_LDPC),
        .beamformed = !get(bits, HT_SMOOTHING),
        .guard = get(bits, HT_SHORT_GUARD) ? PPDU_GUARD_400_NS : PPDU_GUARD_800_NS,
        .width = get(bits, HT_WIDTH),
    };
    if (mcs > HT_LAST_MCS) {
        return false;
    }
    if (mcs >= HT_WIDE_DUPLICATE_MCS) {
        return pass_over(&mode, mode.width == PPDU_20_MHZ ? PPDU_RARE_MODULATION : PPDU_TOO_WIDE,
                         l_sig, layout);
    }
    if (mode.bytes == 0 || get(bits, HT_EXTENSION_LTFS) > 0) {
        return pass_over(&mode, PPDU_SOUNDING, l_sig, layout);
    }
    return mode.stbc <= mode.streams && mode.streams + mode.stbc <= PPDU_MAX_STREAMS &&
           cabc_ppdu_lay_out(&mode, NULL, layout);
}

static bool read_vht(uint64_t l_sig, uint64_t bits, struct cabc_ppdu_layout *layout)
{
    const bool multi_user = get(bits, VHT_GROUP) % VHT_DOWNLINK_GROUP != 0;
    unsigned streams = multi_user ? 0 : get(bits, VHT_STREAMS) + 1;
    for (unsigned user = 0; multi_user && user < VHT_USERS; user++) {
        streams += get(bits >> user * VHT_STREAMS.width, VHT_STREAMS);
    }
    const unsigned stbc = get(bits, VHT_STBC) ? streams / 2 : 0;
    const struct cabc_ppdu_mode mode = {
        .format = PPDU_VHT,
        .mcs = multi_user ? UINT8_MAX : get(bits, VHT_MCS), /* theirs are in VHT-SIG-B */
        .streams = streams - stbc,
        .stbc = stbc,
        .ldpc = get(bits, VHT_LDPC),
        .beamformed = multi_user || get(bits, VHT_BEAMFORMED),
        .guard = get(bits, VHT_SHORT_GUARD) ? PPDU_GUARD_400_NS : PPDU_GUARD_800_NS,
        .width = get(bits, VHT_WIDTH),
    };
    /* VHT-SIG-A, the STF, the LTFs and VHT-SIG-B */
    const size_t data_start = L_SIG_END + (4 + cabc_ppdu_ltfs_for(streams)) * PERIOD;
    if (streams == 0 || (get(bits, VHT_STBC) && streams % 2 != 0) ||
        announced_samples(l_sig) < data_start) {
        return false;
    }
    const size_t room = (announced_samples(l_sig) - data_start) /
                        (PPDU_LEGACY_BINS + cabc_ppdu_guard_samples(mode.guard));
    if (room == 0 || streams > PPDU_MAX_STREAMS) {
        return pass_over(&mode, room == 0 ? PPDU_SOUNDING : PPDU_TOO_MANY_STREAMS, l_sig, layout);
    }
    const struct cabc_ppdu_extent extent = {
        .symbols = room - (mode.guard == PPDU_GUARD_400_NS && get(bits, VHT_DISAMBIGUATION)),
        .last_quarters = 4,
        .ldpc_extra = mode.ldpc && get(bits, VHT_LDPC_EXTRA),
    };
    const bool possible = cabc_ppdu_lay_out(&mode, &extent, layout);
    layout->obstacle = multi_user ? PPDU_MULTI_USER : layout->obstacle;
    return possible;
}

static struct cabc_ppdu_mode he_mode(uint64_t bits)
{
    const bool escape = get(bits, HE_DUAL_CARRIER) && get(bits, HE_STBC);
    const bool midambles = get(bits, HE_MIDAMBLES);
    const unsigned streams = get(bits, HE_STREAMS) % (midambles ? 4 : 8) + 1;
    const unsigned stbc = get(bits, HE_STBC) && !escape ? streams / 2 : 0;
    return (struct cabc_ppdu_mode){
        .format = PPDU_HE,
        .mcs = get(bits, HE_MCS),
        .streams = streams - stbc,
        .stbc = stbc,
        .ldpc = get(bits, HE_LDPC),
        .beamformed = get(bits, HE_BEAMFORMED),
        .guard = escape ? PPDU_GUARD_800_NS : HE_SIZES[get(bits, HE_GUARD_AND_LTF)].guard,
        .width = get(bits, HE_WIDTH),
        .ltf_size = HE_SIZES[get(bits, HE_GUARD_AND_LTF)].ltf_size,
        .midamble_period =
            midambles ? SHORT_MIDAMBLE_PERIOD << get(bits, HE_LONG_MIDAMBLE_PERIOD) : 0,
    };
}

/* What rules out even the layout. */
static enum cabc_ppdu_obstacle he_obstacle(uint64_t bits, const struct cabc_ppdu_mode *mode)
{
    if (!get(bits, HE_SINGLE_USER)) {
        return PPDU_MULTI_USER;
    }
    return mode->width != PPDU_20_MHZ                          ? PPDU_TOO_WIDE
           : mode->streams + mode->stbc > PPDU_MAX_STREAMS     ? PPDU_TOO_MANY_STREAMS
           : get(bits, HE_DUAL_CARRIER) && !get(bits, HE_STBC) ? PPDU_RARE_MODULATION
                                                               : PPDU_DECODABLE;
}

static bool read_he(uint64_t l_sig, uint64_t bits, struct cabc_ppdu_layout *layout)
{
    struct cabc_ppdu_mode mode = he_mode(bits);
    const enum cabc_ppdu_obstacle obstacle = he_obstacle(bits, &mode);
    if (obstacle != PPDU_DECODABLE) {
        return pass_over(&mode, obstacle, l_sig, layout);
    }
    const size_t guard = cabc_ppdu_guard_samples(mode.guard);
    const size_t symbol = PPDU_MAX_BINS + guard;
    const size_t training = cabc_ppdu_ltfs_for(mode.streams + mode.stbc) *
                            (PPDU_LEGACY_BINS * cabc_ppdu_ltf_factor(mode.ltf_size) + guard);
    /* RL-SIG, HE-SIG-A, the STF and the LTFs; and what only looks like a symbol at the end */
    const size_t other = L_SIG_END + 4 * PERIOD + training + get(bits, HE_DISAMBIGUATION) * symbol;
    if (announced_samples(l_sig) < other + symbol) {
        return pass_over(&mode, PPDU_SOUNDING, l_sig, layout);
    }
    size_t room = announced_samples(l_sig) - other;
    if (mode.midamble_period > 0 && room > 2 * symbol) {
        room -= (room - 2 * symbol) / (mode.midamble_period * symbol + training) * training;
    }
    const struct cabc_ppdu_extent extent = {
        .symbols = room / symbol,
        .last_quarters = (get(bits, HE_QUARTERS) + 3) % 4 + 1,
        .ldpc_extra = mode.ldpc && get(bits, HE_LDPC_EXTRA),
    };
    const size_t left = room % symbol + get(bits, HE_DISAMBIGUATION) * symbol;
    mode.extension_samples = (unsigned)(left / PERIOD * PERIOD);
    return cabc_ppdu_lay_out(&mode, &extent, layout);
}

static bool read_any(enum cabc_ppdu_format format, uint64_t l_sig, uint64_t sig_a,
                     struct cabc_ppdu_layout *layout)
{
    if (format == PPDU_LEGACY) {
        const struct cabc_ppdu_mode mode = {.mcs = legacy_rate(l_sig),
                                            .bytes = get(l_sig, L_LENGTH)};
        return cabc_ppdu_lay_out(&mode, NULL, layout);
    }
    /* These are told by L-SIG alone. Their next symbols need not be laid out as HE-SIG-A is. */
    const unsigned remainder = get(l_sig, L_LENGTH) % 3;
    if (format == PPDU_HE && remainder != HE_SINGLE_USER_REMAINDER) {
        const struct cabc_ppdu_mode mode = {.format = PPDU_HE, .streams = 1};
        return pass_over(&mode,
                         remainder == HE_MULTI_USER_REMAINDER ? PPDU_MULTI_USER : PPDU_LATER_FORMAT,
                         l_sig, layout);
    }
    return cabc_ppdu_sig_a_ok(format, sig_a) &&
           (format == PPDU_HT    ? read_ht
            : format == PPDU_VHT ? read_vht
                                 : read_he)(l_sig, sig_a, layout);
}

bool cabc_ppdu_read_headers(enum cabc_ppdu_format format, const struct cabc_ppdu_headers *headers,
                            struct cabc_ppdu_layout *layout)
{
    const struct cabc_ppdu_headers own = *headers; /* which may lie in the layout */
    const bool good =
        cabc_ppdu_l_sig_ok(own.l_sig) && read_any(format, own.l_sig, own.sig_a, layout);
    if (!good) {
        cabc_ppdu_lay_out_headers(format, layout);
    }
    layout->headers = own;
    return good;
}
