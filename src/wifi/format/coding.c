#include "wifi/format/coding.h"

#include "base/numeric.h"

#include <endian.h>
#include <string.h>

enum {
    /* The encoder takes this many bits from each word; the rest is its memory and the misalignment.
     */
    WORD_BITS = 48,
    /* It leaves generator 133's bits in one row and 171's in the next, one to a byte. */
    CODED_ROW = WIFI_MAX_SYMBOL_BITS + WORD_BITS,
};

/* One axis of a Gray-coded constellation, from its bits with the first lowest. */
static float axis_level(unsigned bits, unsigned count)
{
    float magnitude = 1;
    for (unsigned b = count - 1; b > 0; b--) {
        magnitude = (float)(1U << (count - b)) + ((bits >> b & 1) != 0 ? -magnitude : magnitude);
    }
    return (bits & 1) != 0 ? magnitude : -magnitude;
}

static void list_points(struct cabc_wifi_layout *layout, enum cabc_source_alphabet alphabet)
{
    const unsigned points = 1U << alphabet;
    const unsigned axis_bits = alphabet / 2;
    const float scale = 1 / sqrtf(cabc_wifi_mean_square(alphabet));
    for (unsigned bits = 0; bits < points; bits++) {
        if (alphabet == CABC_BPSK) {
            layout->point[bits] = axis_level(bits, 1);
        } else {
            layout->point[bits] = scale * cabc_complex(axis_level(bits, axis_bits),
                                                       axis_level(bits >> axis_bits, axis_bits));
        }
    }
}

/* Where the interleaver puts sent bit k of `total`: the standard's two permutations. */
static unsigned interleave(unsigned k, unsigned total, unsigned columns, unsigned axis_bits)
{
    const unsigned i = total / columns * (k % columns) + k / columns;
    return i / axis_bits * axis_bits + (i + total - columns * i / total) % axis_bits;
}

static void lay_out(struct cabc_wifi_layout *layout, const struct cabc_wifi_rate *rate, bool ht)
{
    const int edge = ht ? WIFI_HT_EDGE : WIFI_LEGACY_EDGE;
    layout->subcarriers = 0;
    for (int k = -edge; k <= edge; k++) {
        if (k != 0 && !cabc_wifi_is_pilot(k)) {
            layout->bin[layout->subcarriers++] = (uint8_t)cabc_wifi_bin(k);
        }
    }
    list_points(layout, rate->alphabet);

    const unsigned axis_bits = (rate->alphabet + 1) / 2;
    const unsigned total = (unsigned)layout->subcarriers * rate->alphabet;
    const size_t period = strlen(rate->puncture);
    unsigned sent = 0;
    for (unsigned coded = 0; coded < 2 * rate->data_bits; coded++) {
        layout->soft_of_coded[coded] = WIFI_SOFT_ERASED;
        if (rate->puncture[coded % period] == '1') {
            const unsigned mapped = interleave(sent++, total, ht ? 13 : 16, axis_bits);
            const unsigned bin = layout->bin[mapped / rate->alphabet];
            const unsigned bit = mapped % rate->alphabet;
            layout->soft_of_coded[coded] =
                (uint16_t)(bit % axis_bits * WIFI_SOFT_PLANE + 2 * bin + bit / axis_bits);
            layout->coded_of_mapped[mapped] = (uint16_t)(coded % 2 * CODED_ROW + coded / 2);
        }
    }
}

static void list_shuffles(struct cabc_wifi_layout *layout, const struct cabc_wifi_rate *rate)
{
    layout->lanes = (rate->alphabet + 1) / 2 * WIFI_SOFT_PLANE / WIFI_SOFT_LANE;
    layout->soft_bits = 2 * rate->data_bits;
    const size_t blocks = (layout->soft_bits + WIFI_SOFT_BLOCK - 1) / WIFI_SOFT_BLOCK;
    memset(layout->shuffles, WIFI_NOT_IN_LANE, blocks * layout->lanes * WIFI_SOFT_BLOCK);
    for (size_t coded = 0; coded < layout->soft_bits; coded++) {
        const size_t soft = layout->soft_of_coded[coded];
        if (soft != WIFI_SOFT_ERASED) {
            const size_t row = coded / WIFI_SOFT_BLOCK * layout->lanes + soft / WIFI_SOFT_LANE;
            layout->shuffles[row][coded % WIFI_SOFT_BLOCK] = soft % WIFI_SOFT_LANE;
        }
    }
}

/* x^7 + x^4 + 1. Its period is odd, so every state turns up at the start of some byte. */
static void list_scrambler(struct cabc_wifi_coding *coding)
{
    unsigned state = 0x7f;
    for (size_t i = 0; i < sizeof coding->scrambler; i++) {
        unsigned byte = 0;
        for (unsigned b = 0; b < 8; b++) {
            const unsigned bit = (state >> 6 ^ state >> 3) & 1;
            state = state << 1 | bit;
            byte |= bit << b;
        }
        coding->scrambler[i] = (uint8_t)byte;
        coding->scrambler_offset[byte & 0x7f] = (uint8_t)(i % WIFI_SCRAMBLER_PERIOD);
    }
    coding->scrambler_offset[0] = 0;
}

void cabc_wifi_coding_init(struct cabc_wifi_coding *coding)
{
    for (unsigned rate = 0; rate < WIFI_RATES; rate++) {
        lay_out(&coding->layout[rate], &cabc_wifi_rates[rate], rate >= WIFI_FIRST_HT_RATE);
        list_shuffles(&coding->layout[rate], &cabc_wifi_rates[rate]);
    }
    list_scrambler(coding);
}

/* Adds the seed's sequence, from its byte `position` on. */
static void add_sequence(const struct cabc_wifi_coding *coding, unsigned seed, size_t position,
                         const uint8_t *restrict from, size_t count, uint8_t *restrict to)
{
    const size_t offset = (coding->scrambler_offset[seed] + position) % WIFI_SCRAMBLER_PERIOD;
    const uint8_t *sequence = coding->scrambler + offset;
    for (size_t done = 0; done < count; done += WIFI_SCRAMBLER_PERIOD) {
        const size_t run = CABC_MIN(count - done, WIFI_SCRAMBLER_PERIOD);
        size_t i = 0;
        for (uint64_t words[2]; i + sizeof *words <= run; i += sizeof *words) {
            memcpy(&words[0], from + done + i, sizeof *words);
            memcpy(&words[1], sequence + i, sizeof *words);
            words[0] ^= words[1];
            memcpy(to + done + i, words, sizeof *words);
        }
        for (; i < run; i++) {
            to[done + i] = from[done + i] ^ sequence[i];
        }
    }
}

/* The padding is scrambled zeros, but the tail before it stays zero. */
static void append_padding(const struct cabc_wifi_coding *coding, const struct cabc_wifi_mode *mode,
                           unsigned seed, struct cabc_wifi_bits *bits)
{
    static const uint8_t zeros[WIFI_MAX_SYMBOL_BITS / 8 + 2];
    const size_t tail = WIFI_SERVICE_BITS / 8 + mode->bytes;
    add_sequence(coding, seed, tail, zeros, sizeof zeros, bits->byte + tail);
    bits->byte[tail] &= (uint8_t)(0xff << WIFI_TAIL_BITS);
}

void cabc_wifi_scramble(const struct cabc_wifi_coding *coding, const struct cabc_wifi_mode *mode,
                        unsigned seed, const uint8_t *bytes, struct cabc_wifi_bits *bits)
{
    static const uint8_t service[WIFI_SERVICE_BITS / 8];
    add_sequence(coding, seed, 0, service, sizeof service, bits->byte);
    add_sequence(coding, seed, sizeof service, bytes, mode->bytes, bits->byte + sizeof service);
    append_padding(coding, mode, seed, bits);
}

void cabc_wifi_descramble(const struct cabc_wifi_coding *coding, const struct cabc_wifi_mode *mode,
                          struct cabc_wifi_bits *bits, uint8_t *bytes)
{
    const size_t service = WIFI_SERVICE_BITS / 8;
    const unsigned seed = bits->byte[0] & 0x7f;
    if (seed == 0) { /* not a legal state, but a scrambler left in it changes nothing */
        memcpy(bytes, bits->byte + service, mode->bytes);
    } else {
        add_sequence(coding, seed, service, bits->byte + service, mode->bytes, bytes);
    }
    append_padding(coding, mode, seed, bits);
}

/* Writes the lowest WORD_BITS bits as bytes of 0 or 1. */
static void spread_bits(uint64_t word, uint8_t *bytes)
{
    const uint64_t ones = 0x0101010101010101;
    for (unsigned bit = 0; bit < WORD_BITS; bit += 8) {
        const uint64_t one_each = (word >> bit & 0xff) * ones & 0x8040201008040201;
        const uint64_t spread = htole64((one_each + 0x7f * ones) >> 7 & ones);
        memcpy(bytes + bit, &spread, sizeof spread);
    }
}

/* Encodes the symbol whose data begins at bit `first`, which has at least six bits before it. */
static void map_bits(const struct cabc_wifi_coding *coding, unsigned rate, const uint8_t *stream,
                     size_t first, struct cabc_spectrum *spectrum)
{
    uint8_t coded[2 * CODED_ROW];
    for (size_t done = 0; done < cabc_wifi_rates[rate].data_bits; done += WORD_BITS) {
        const size_t oldest = first + done - WIFI_TAIL_BITS;
        uint64_t x = 0;
        memcpy(&x, stream + oldest / 8, sizeof x);
        x = le64toh(x) >> oldest % 8;
        spread_bits(x >> 6 ^ x >> 4 ^ x >> 3 ^ x >> 1 ^ x, coded + done);
        spread_bits(x >> 6 ^ x >> 5 ^ x >> 4 ^ x >> 3 ^ x, coded + CODED_ROW + done);
    }

    const struct cabc_wifi_layout *layout = &coding->layout[rate];
    const unsigned width = cabc_wifi_rates[rate].alphabet;
    const uint16_t *source = layout->coded_of_mapped;
    memset(&spectrum->bin[WIFI_LEGACY_EDGE + 1], 0,
           (WIFI_BINS - 2 * WIFI_LEGACY_EDGE - 1) * sizeof(float complex));
    spectrum->bin[0] = 0;
    for (size_t i = 0; i < layout->subcarriers; i++, source += width) {
        unsigned bits = coded[source[0]];
        if (width >= CABC_QPSK) {
            bits += 2 * coded[source[1]];
        }
        if (width >= CABC_QAM16) {
            bits += 4 * (coded[source[2]] + 2 * coded[source[3]]);
        }
        if (width >= CABC_QAM64) {
            bits += 16 * (coded[source[4]] + 2 * coded[source[5]]);
        }
        memcpy(&spectrum->bin[layout->bin[i]], &layout->point[bits], sizeof(float complex));
    }
}

/* Both headers go at 6 Mb/s, unscrambled. */
static void map_header(const struct cabc_wifi_coding *coding, uint64_t header, size_t symbol,
                       struct cabc_spectrum *spectrum)
{
    const uint64_t stream[2] = {htole64(header << 8), 0};
    map_bits(coding, 0, (const uint8_t *)stream, 8 + symbol * cabc_wifi_rates[0].data_bits,
             spectrum);
}

void cabc_wifi_encode_symbol(const struct cabc_wifi_coding *coding,
                             const struct cabc_wifi_contents *contents, size_t symbol,
                             struct cabc_spectrum *spectrum)
{
    const struct cabc_wifi_mode *mode = &contents->mode;
    const size_t first_data = cabc_wifi_first_data_symbol(mode);
    if (symbol >= first_data) {
        const size_t first = 8 * sizeof contents->bits.zeros +
                             (symbol - first_data) * cabc_wifi_rates[mode->rate].data_bits;
        map_bits(coding, mode->rate, (const uint8_t *)&contents->bits, first, spectrum);
    } else if (symbol < WIFI_SIGNAL_SYMBOL || symbol >= WIFI_HT_STF_SYMBOL) {
        cabc_wifi_training(symbol, spectrum);
        return;
    } else if (symbol == WIFI_SIGNAL_SYMBOL) {
        map_header(coding, contents->signal, 0, spectrum);
    } else {
        map_header(coding, contents->ht_sig, symbol - WIFI_HT_SIG_SYMBOL, spectrum);
        for (size_t bin = 0; bin < WIFI_BINS; bin++) {
            spectrum->bin[bin] *= I; /* what tells HT-SIG from legacy data */
        }
    }
    cabc_wifi_put_pilots(mode, symbol, spectrum);
}
