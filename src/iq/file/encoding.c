#include "iq/file/encoding.h"

#include "base/numeric.h"

#include <float.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "raw files are used as they are");

static const struct naming {
    enum cabc_number_kind kind;
    size_t bytes;
    const char *names;
    const char *loose_names; /* in a file's name, these might mean real samples or nothing */
} namings[] = {
    {CABC_FLOAT, 4, "cf32 fc32 cfile complex64", "complex float float32 f32"},
    {CABC_FLOAT, 8, "cf64 fc64 complex128", "double float64 f64"},
    {CABC_SIGNED, 1, "cs8 sc8 ci8 complex16s", "c8 int8 s8 i8"},
    {CABC_SIGNED, 2, "cs16 sc16 ci16 sc16q11 complex32s", "c16 short int16 s16 i16"},
    {CABC_SIGNED, 4, "cs32 sc32 ci32", "int32 s32 i32"},
    {CABC_UNSIGNED, 1, "cu8 uc8 complex16u", "uint8 u8"},
    {CABC_UNSIGNED, 2, "cu16 complex32u", "uint16 u16"},
    {CABC_UNSIGNED, 4, "cu32", "uint32 u32"},
};

bool cabc_is_listed(const char *list, const char *name, size_t length)
{
    while (*list != '\0') {
        const size_t listed_length = strcspn(list, " ");
        if (listed_length == length && strncasecmp(list, name, length) == 0) {
            return true;
        }
        list += listed_length + (list[listed_length] == ' ');
    }
    return false;
}

static struct cabc_encoding look_up(const char *name, bool loosely)
{
    const size_t length = strcspn(name, "_");
    const bool big_endian = strcasecmp(name + length, "_be") == 0;
    if (name[length] != '\0' && !big_endian && strcasecmp(name + length, "_le") != 0) {
        return (struct cabc_encoding){0};
    }
    for (const struct naming *n = namings; n < namings + CABC_COUNT_OF(namings); n++) {
        if (cabc_is_listed(n->names, name, length) ||
            (loosely && cabc_is_listed(n->loose_names, name, length))) {
            return (struct cabc_encoding){n->kind, n->bytes, big_endian && n->bytes > 1};
        }
    }
    return (struct cabc_encoding){0};
}

struct cabc_encoding cabc_encoding_named(const char *name)
{
    return look_up(name, false);
}

enum cabc_status cabc_encoding_parse(const char *name, struct cabc_encoding *encoding,
                                     struct cabc_error *error)
{
    *encoding = look_up(name + (name[0] == '.'), true);
    if (encoding->bytes == 0 && name[0] != '\0') {
        return CABC_FAIL(error, CABC_INVALID,
                         "unknown sample format \"%s\"; pass --format cf32, cf64, cs16, cs8 or cu8",
                         name);
    }
    return CABC_OK;
}

struct cabc_encoding cabc_encoding_of(enum cabc_sample_format format)
{
    return cabc_encoding_named(cabc_sample_format_name(format));
}

bool cabc_encoding_equal(struct cabc_encoding a, struct cabc_encoding b)
{
    return a.kind == b.kind && a.bytes == b.bytes && a.big_endian == b.big_endian;
}

enum cabc_sample_format cabc_encoding_format(struct cabc_encoding encoding)
{
    if (encoding.bytes == 1) {
        return encoding.kind == CABC_SIGNED ? CABC_CS8 : CABC_CU8;
    }
    const bool is_cs16 = encoding.kind == CABC_SIGNED && encoding.bytes == 2;
    return is_cs16 && !encoding.big_endian ? CABC_CS16 : CABC_CF32;
}

bool cabc_encoding_is_native(struct cabc_encoding encoding)
{
    return cabc_encoding_equal(encoding, cabc_encoding_of(cabc_encoding_format(encoding)));
}

/* The stored bits, moved to the top of the word. */
static inline uint64_t load_bits(const unsigned char *in, size_t bytes, bool big_endian)
{
    uint64_t bits = 0;
    memcpy(&bits, in, bytes);
    return big_endian ? __builtin_bswap64(bits) : bits << (64 - 8 * bytes);
}

static inline float value_of(uint64_t bits, enum cabc_number_kind kind, size_t bytes)
{
    if (bytes == sizeof(double) && kind != CABC_FLOAT) {
        return kind == CABC_SIGNED ? (float)(int64_t)bits : (float)bits;
    }
    if (bytes == sizeof(double)) {
        double value = 0;
        memcpy(&value, &bits, sizeof value);
        return fabs(value) <= FLT_MAX ? (float)value : INFINITY;
    }
    const uint32_t word = (uint32_t)(bits >> 32);
    if (kind == CABC_FLOAT) {
        float value = 0;
        memcpy(&value, &word, sizeof value);
        return value;
    }
    return (float)(int32_t)(kind == CABC_UNSIGNED ? word ^ 0x80000000U : word) * 0x1p-31f;
}

static inline void decode(struct cabc_encoding encoding, size_t bytes, const unsigned char *in,
                          size_t count, float complex *out)
{
    for (size_t i = 0; i < count; i++, in += 2 * bytes) {
        const uint64_t in_phase = load_bits(in, bytes, encoding.big_endian);
        const uint64_t quadrature = load_bits(in + bytes, bytes, encoding.big_endian);
        out[i] = cabc_complex(value_of(in_phase, encoding.kind, bytes),
                              value_of(quadrature, encoding.kind, bytes));
    }
}

void cabc_encoding_decode(struct cabc_encoding encoding, const void *in, size_t count,
                          float complex *out)
{
    /* A constant width gives each its own loop. */
    switch (encoding.bytes) {
    case 1:
        decode(encoding, 1, in, count, out);
        break;
    case 2:
        decode(encoding, 2, in, count, out);
        break;
    case 3:
        decode(encoding, 3, in, count, out);
        break;
    case 4:
        decode(encoding, 4, in, count, out);
        break;
    default:
        decode(encoding, 8, in, count, out);
        break;
    }
}
