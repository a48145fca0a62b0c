#include "wifi/format/layout.h"

#include "base/numeric.h"
#include "fec/ldpc.h"

#include <string.h>

enum {
    QUARTERS = 4,
    HE_QUARTER_TONES = 60, /* of the 234 */
};

static const struct format {
    enum cabc_frame_format name;
    uint8_t headers[4]; /* the field of each symbol from L-SIG on */
    enum cabc_tone_plan_id header_tones;
    enum cabc_tone_plan_id tones; /* of the data, in 20 MHz */
    bool has_sig_b;
    bool shared_pilots;
    bool fills_symbols;      /* the PSDU is padded, and the tail comes last */
    size_t bits_per_encoder; /* a symbol with more data bits has several tails; 0 for no limit */
} FORMATS[] = {
    [PPDU_LEGACY] = {.name = CABC_FORMAT_LEGACY, .headers = {PPDU_L_SIG}},
    [PPDU_HT] = {.name = CABC_FORMAT_HT,
                 .headers = {PPDU_L_SIG, PPDU_HT_SIG, PPDU_HT_SIG},
                 .tones = TONES_HT,
                 .bits_per_encoder = 1080},
    [PPDU_VHT] = {.name = CABC_FORMAT_VHT,
                  .headers = {PPDU_L_SIG, PPDU_VHT_SIG_A, PPDU_VHT_SIG_A},
                  .tones = TONES_HT,
                  .has_sig_b = true,
                  .shared_pilots = true,
                  .fills_symbols = true,
                  .bits_per_encoder = 2160},
    [PPDU_HE] = {.name = CABC_FORMAT_HE,
                 .headers = {PPDU_L_SIG, PPDU_RL_SIG, PPDU_HE_SIG_A, PPDU_HE_SIG_A},
                 .header_tones = TONES_HT,
                 .tones = TONES_HE,
                 .shared_pilots = true,
                 .fills_symbols = true},
};

static size_t divide_up(size_t a, size_t b)
{
    return (a + b - 1) / b;
}

/* Adds `count` symbols like `symbol`, numbered on from its own number. */
static void append(struct cabc_ppdu_layout *layout, struct cabc_ppdu_symbol symbol, size_t count)
{
    symbol.start = (uint32_t)layout->samples;
    for (size_t i = 0; i < count; i++) {
        layout->symbol[layout->symbols + i] = symbol;
        symbol.start += symbol.prefix + symbol.bins;
        symbol.number++;
    }
    layout->symbols += count;
    layout->samples = symbol.start;
}

static struct cabc_ppdu_symbol plain_symbol(enum cabc_ppdu_field field,
                                            enum cabc_tone_plan_id tones)
{
    return (struct cabc_ppdu_symbol){
        .prefix = PPDU_LEGACY_PREFIX, .bins = PPDU_LEGACY_BINS, .field = field, .tones = tones};
}

void cabc_ppdu_lay_out_headers(enum cabc_ppdu_format format, struct cabc_ppdu_layout *layout)
{
    const uint8_t *fields = FORMATS[format].headers;
    memset(layout, 0, offsetof(struct cabc_ppdu_layout, symbol));
    layout->mode = (struct cabc_ppdu_mode){.format = format, .streams = 1};
    layout->tones = &cabc_tone_plans[TONES_LEGACY];
    layout->space_time_streams = 1;
    append(layout, plain_symbol(PPDU_L_STF, TONES_LEGACY), 2);
    append(layout, plain_symbol(PPDU_L_LTF, TONES_LEGACY), 2);
    for (size_t i = 0; i < sizeof FORMATS->headers && fields[i] != 0; i++) {
        struct cabc_ppdu_symbol symbol = plain_symbol(fields[i], FORMATS[format].header_tones);
        symbol.number = i > 0 && fields[i - 1] == fields[i];
        append(layout, symbol, 1);
    }
    layout->first_mapped = format == PPDU_LEGACY ? 0 : layout->symbols;
    layout->first_ltf = PPDU_L_LTF_SYMBOL;
    layout->ltfs = 2;
    layout->first_data = layout->symbols;
}

static enum cabc_tone_plan_id tones_of(const struct cabc_ppdu_mode *mode)
{
    return mode->width == PPDU_20_MHZ   ? FORMATS[mode->format].tones
           : mode->width == PPDU_40_MHZ ? TONES_40_MHZ + mode->part % 2
                                        : TONES_80_MHZ + mode->part % 4;
}

void cabc_ppdu_choose_part(struct cabc_ppdu_layout *layout, unsigned part)
{
    layout->mode.part = part;
    const enum cabc_tone_plan_id tones = tones_of(&layout->mode);
    layout->tones = &cabc_tone_plans[tones];
    for (size_t i = layout->first_mapped; i < layout->symbols; i++) {
        layout->symbol[i].tones = tones;
    }
}

/* STBC sends symbols in pairs. */
static size_t group_of(const struct cabc_ppdu_mode *mode)
{
    return mode->stbc > 0 ? 2 : 1;
}

/* The bits that a symbol sends, if the code fills so many quarters of it. */
static size_t sent_bits(const struct cabc_ppdu_layout *layout, unsigned quarters)
{
    const size_t all = layout->tones->all_data * (layout->mode.width == PPDU_160_MHZ ? 2 : 1);
    const size_t tones = quarters == QUARTERS ? all : quarters * HE_QUARTER_TONES;
    return tones * layout->modulation.point_bits * layout->mode.streams;
}

static size_t data_bits(const struct cabc_ppdu_layout *layout, unsigned quarters)
{
    return cabc_code_data_in(layout->modulation.rate, sent_bits(layout, quarters));
}

static size_t code_bits(const struct cabc_ppdu_layout *layout, unsigned quarters)
{
    return layout->mode.ldpc ? sent_bits(layout, quarters) : 2 * data_bits(layout, quarters);
}

/* Sums one of those three over the data field. */
static size_t total(size_t (*bits)(const struct cabc_ppdu_layout *, unsigned),
                    const struct cabc_ppdu_layout *layout, struct cabc_ppdu_extent extent)
{
    const size_t group = group_of(&layout->mode);
    return (extent.symbols - group) * bits(layout, QUARTERS) +
           group * bits(layout, extent.last_quarters);
}

/* SERVICE and the tails. */
static size_t overhead_bits(const struct cabc_ppdu_layout *layout)
{
    const size_t most = FORMATS[layout->mode.format].bits_per_encoder;
    const size_t encoders = most == 0 ? 1 : divide_up(layout->symbol_data_bits, most);
    return PPDU_SERVICE_BITS + (layout->mode.ldpc ? 0 : CABC_BCC_TAIL_BITS * encoders);
}

/* The extent that just holds so many bits. */
static struct cabc_ppdu_extent extent_for(const struct cabc_ppdu_layout *layout, size_t bits)
{
    const size_t group = group_of(&layout->mode);
    const size_t excess = bits % (group * layout->symbol_data_bits);
    struct cabc_ppdu_extent extent = {group * divide_up(bits, group * layout->symbol_data_bits),
                                      QUARTERS, false};
    if (layout->mode.format == PPDU_HE && excess > 0) {
        extent.last_quarters =
            (unsigned)CABC_MIN(divide_up(excess, group * data_bits(layout, 1)), QUARTERS);
    }
    return extent;
}

/* Adds what LDPC takes when it would puncture too much, or with `sign` -1 takes it away again. */
static struct cabc_ppdu_extent with_extra(const struct cabc_ppdu_mode *mode,
                                          struct cabc_ppdu_extent extent, int sign)
{
    const size_t group = group_of(mode);
    const size_t step = mode->format == PPDU_HE ? 1 : QUARTERS;
    const size_t before = (extent.symbols / group - 1) * QUARTERS + extent.last_quarters;
    const size_t quarters = sign > 0 ? before + step : before - step;
    return (struct cabc_ppdu_extent){group * divide_up(quarters, QUARTERS),
                                     (unsigned)((quarters + QUARTERS - 1) % QUARTERS + 1),
                                     sign > 0};
}

/* Sizes the data field and its code (IEEE 802.11-2020, 19.3.11.7.5; 802.11ax-2021, 27.3.12). */
static bool size_data(struct cabc_ppdu_layout *layout, const struct cabc_ppdu_extent *announced)
{
    const struct cabc_ppdu_mode *mode = &layout->mode;
    layout->symbol_data_bits = data_bits(layout, QUARTERS);
    const size_t overhead = overhead_bits(layout);
    const struct cabc_ppdu_extent filled =
        announced == NULL       ? extent_for(layout, overhead + 8 * mode->bytes)
        : announced->ldpc_extra ? with_extra(mode, *announced, -1)
                                : *announced;
    if (filled.symbols == 0 || total(data_bits, layout, filled) < overhead + 8) {
        return false;
    }
    struct cabc_code *code = &layout->code;
    *code = (struct cabc_code){
        .kind = mode->ldpc ? CABC_CODE_LDPC : CABC_CODE_BCC,
        .rate = layout->modulation.rate,
        .data_bits = FORMATS[mode->format].fills_symbols ? total(data_bits, layout, filled)
                                                         : overhead + 8 * mode->bytes,
        .coded_bits = total(code_bits, layout, filled),
    };
    const bool must_grow = mode->ldpc && cabc_ldpc_choose_words(code);
    layout->data = announced != NULL ? *announced
                   : must_grow       ? with_extra(mode, filled, 1)
                                     : filled;
    code->coded_bits = total(code_bits, layout, layout->data);
    layout->symbol_code_bits = code_bits(layout, QUARTERS);
    layout->last_code_bits = code_bits(layout, layout->data.last_quarters);
    layout->psdu_bytes = (code->data_bits - overhead) / 8;
    if (announced != NULL) {
        layout->mode.bytes = layout->psdu_bytes;
    }
    return true;
}

/* Appends everything after the headers, if it fits. */
static bool append_body(struct cabc_ppdu_layout *layout)
{
    const struct cabc_ppdu_mode *mode = &layout->mode;
    const enum cabc_tone_plan_id tones = tones_of(mode);
    struct cabc_ppdu_symbol ltf = plain_symbol(PPDU_LTF, tones);
    struct cabc_ppdu_symbol data = plain_symbol(PPDU_DATA, tones);
    data.prefix = (uint16_t)cabc_ppdu_guard_samples(mode->guard);
    data.bins = (uint16_t)layout->tones->bins;
    if (mode->format == PPDU_HE) {
        ltf.prefix = data.prefix;
        ltf.bins = (uint16_t)(PPDU_LEGACY_BINS * cabc_ppdu_ltf_factor(mode->ltf_size));
    }
    if (mode->format != PPDU_LEGACY) {
        append(layout, plain_symbol(PPDU_STF, tones), 1);
        layout->first_ltf = layout->symbols;
        layout->ltfs = cabc_ppdu_ltfs_for(layout->space_time_streams);
        append(layout, ltf, layout->ltfs);
        append(layout, plain_symbol(PPDU_VHT_SIG_B, tones), FORMATS[mode->format].has_sig_b);
    }
    layout->first_data = layout->symbols;

    /* No midamble comes just before the last symbol. */
    const size_t period = mode->midamble_period;
    size_t left = layout->data.symbols;
    if (layout->samples + left * (data.prefix + data.bins) > PPDU_MAX_SAMPLES) {
        return false;
    }
    for (; period > 0 && left > period + 1; left -= period) {
        append(layout, data, period);
        append(layout, ltf, layout->ltfs);
        data.number += period;
    }
    append(layout, data, left);
    layout->samples += mode->extension_samples;
    return layout->samples <= PPDU_MAX_SAMPLES;
}

static enum cabc_ppdu_obstacle obstacle_of(const struct cabc_ppdu_layout *layout)
{
    const struct cabc_ppdu_mode *mode = &layout->mode;
    if (mode->width != PPDU_20_MHZ) {
        return PPDU_TOO_WIDE;
    }
    if (mode->streams > PPDU_MAX_CODED_STREAMS) {
        return PPDU_TOO_MANY_STREAMS;
    }
    if (mode->streams > 1 && mode->stbc > 0) {
        return PPDU_STBC_ON_SEVERAL_STREAMS;
    }
    /* VHT's MCS 9 fills no whole number of bits in 20 MHz, and 1024-QAM goes with LDPC only. */
    const size_t sent = sent_bits(layout, QUARTERS);
    const bool whole = cabc_code_data_in(layout->modulation.rate, 12 * sent) % 12 == 0;
    const bool allowed = sent > 0 && whole && (mode->ldpc || layout->modulation.point_bits < 10);
    return allowed ? PPDU_DECODABLE : PPDU_RARE_MODULATION;
}

bool cabc_ppdu_lay_out(const struct cabc_ppdu_mode *mode, const struct cabc_ppdu_extent *announced,
                       struct cabc_ppdu_layout *layout)
{
    struct cabc_ppdu_mode own = *mode; /* which may lie in the layout */
    own.streams = CABC_MAX(own.streams, 1);
    own.aggregated |= FORMATS[own.format].fills_symbols;
    cabc_ppdu_lay_out_headers(own.format, layout);
    layout->mode = own;
    layout->tones = &cabc_tone_plans[tones_of(&own)];
    layout->space_time_streams = own.streams + own.stbc;
    layout->shared_pilots = FORMATS[own.format].shared_pilots;
    layout->modulation = cabc_ppdu_modulation(&own);
    layout->obstacle = obstacle_of(layout);
    layout->has_pilots = true;
    if (announced != NULL &&
        (announced->symbols == 0 || announced->symbols % group_of(&own) != 0)) {
        return false;
    }
    if (announced != NULL && layout->obstacle != PPDU_DECODABLE) {
        layout->data = *announced;
    } else if (layout->modulation.point_bits == 0 || !size_data(layout, announced)) {
        return false;
    }
    return append_body(layout);
}

enum cabc_ppdu_obstacle cabc_ppdu_obstacle(const struct cabc_ppdu_layout *layout, size_t antennas)
{
    return layout->obstacle == PPDU_DECODABLE && layout->mode.streams > antennas
               ? PPDU_TOO_MANY_STREAMS
               : layout->obstacle;
}

enum cabc_counter cabc_ppdu_skip_counter(enum cabc_ppdu_format format,
                                         enum cabc_ppdu_obstacle obstacle)
{
    if (format == PPDU_VHT || format == PPDU_HE) {
        return format == PPDU_VHT ? CABC_COUNT_SKIPPED_VHT : CABC_COUNT_SKIPPED_HE;
    }
    switch (obstacle) {
    case PPDU_TOO_WIDE:
        return CABC_COUNT_SKIPPED_40_MHZ;
    case PPDU_STBC_ON_SEVERAL_STREAMS:
        return CABC_COUNT_SKIPPED_STBC;
    case PPDU_SOUNDING:
        return CABC_COUNT_SKIPPED_SOUNDING;
    case PPDU_GREENFIELD:
        return CABC_COUNT_SKIPPED_GREENFIELD;
    default: /* HT's rare modulations all have several streams */
        return CABC_COUNT_SKIPPED_MULTI_STREAM;
    }
}

struct cabc_frame cabc_ppdu_describe(const struct cabc_ppdu_layout *layout, double rate_hz)
{
    const struct cabc_ppdu_mode *mode = &layout->mode;
    const unsigned guard = cabc_ppdu_guard_samples(mode->guard);
    const size_t symbol_samples = layout->tones->bins + guard;
    const double mbps = (double)layout->symbol_data_bits * rate_hz / (double)symbol_samples / 1e6;
    const unsigned ht_offset = mode->format == PPDU_HT ? 8 * (mode->streams - 1) : 0;
    return (struct cabc_frame){
        .format = FORMATS[mode->format].name,
        .short_guard = mode->guard == PPDU_GUARD_400_NS,
        .aggregated = mode->aggregated,
        .mcs = mode->format == PPDU_LEGACY ? -1 : (int)(mode->mcs + ht_offset),
        /* as the standard tabulates it */
        .rate_mbps = symbol_samples == PPDU_LEGACY_SYMBOL_SAMPLES ? mbps : round(10 * mbps) / 10,
        .samples = layout->samples,
        .ldpc = mode->ldpc,
        .stbc = mode->stbc > 0,
        .streams = mode->streams,
        .guard_ns = (unsigned)lround(1e9 * guard / rate_hz),
        .ltf_size = mode->format == PPDU_HE ? cabc_ppdu_ltf_factor(mode->ltf_size) : 0,
    };
}
