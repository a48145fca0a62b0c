#include "iq/file/file_name.h"

#include "base/number.h"
#include "config/config.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
    MAX_WORDS = 32
};

/* Above any sample rate or channel width that a name would hold. A lone 54M or 20MHz could be a
 * data rate or a width, and is left alone. */
static const double SURELY_A_FREQUENCY_HZ = 130e6;

static const char DIGITS[] = "0123456789";

struct words {
    char text[NAME_MAX + 1];
    const char *word[MAX_WORDS];
    size_t count;
};

const char *cabc_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash == NULL ? path : slash + 1;
}

bool cabc_has_suffix(const char *path, const char *suffix)
{
    const size_t length = strlen(path);
    return length >= strlen(suffix) && strcasecmp(path + length - strlen(suffix), suffix) == 0;
}

bool cabc_has_extension(const char *path, const char *list)
{
    const char *dot = strrchr(cabc_base_name(path), '.');
    return dot != NULL && cabc_is_listed(list, dot + 1, strlen(dot + 1));
}

size_t cabc_uncompressed_length(const char *path)
{
    return cabc_has_extension(path, CABC_COMPRESSED_EXTENSIONS)
               ? (size_t)(strrchr(path, '.') - path)
               : strlen(path);
}

static bool is_number(const char *word)
{
    return *word != '\0' && word[strspn(word, DIGITS)] == '\0';
}

/* A point between digits is a decimal point, as in 433.92M, unless a word precedes it. */
static void split(const char *name, struct words *words)
{
    snprintf(words->text, sizeof words->text, "%s", name);
    words->count = 0;
    char *at = words->text;
    while (*at != '\0' && words->count < MAX_WORDS) {
        words->word[words->count++] = at;
        const size_t digits = strspn(at, DIGITS);
        if (digits > 0 && at[digits] == '.' && strspn(at + digits + 1, DIGITS) > 0) {
            at += digits + 1;
        }
        at += strcspn(at, "_-., ");
        if (*at != '\0') {
            *at++ = '\0';
        }
    }
}

static struct cabc_encoding find_encoding(const char *name, const struct words *words)
{
    const char *dot = strrchr(name, '.');
    struct cabc_encoding encoding = {0};
    if (dot != NULL) {
        cabc_encoding_parse(dot + 1, &encoding, NULL);
    }
    for (size_t i = words->count; i > 0 && encoding.bytes == 0; i--) {
        encoding = cabc_encoding_named(words->word[i - 1]);
        encoding.big_endian =
            encoding.bytes > 1 && i < words->count && strcasecmp(words->word[i], "be") == 0;
    }
    return encoding;
}

/* gqrx_<date>_<time>_<Hz>_<rate>_fc.raw */
static bool read_gqrx(const struct words *words, struct cabc_name_facts *facts)
{
    for (size_t i = 0; i + 5 < words->count; i++) {
        const char *const *word = words->word + i;
        if (strcasecmp(word[0], "gqrx") == 0 && is_number(word[3]) && is_number(word[4]) &&
            strcasecmp(word[5], "fc") == 0) {
            cabc_parse_hz(word[3], &facts->freq_hz);
            cabc_parse_hz(word[4], &facts->rate_hz);
            if (facts->encoding.bytes == 0) {
                facts->encoding = cabc_encoding_of(CABC_CF32);
            }
            return true;
        }
    }
    return false;
}

/* 25Msps is a rate and 2412MHz a frequency; in 433.92M_250k, the rate follows the frequency. */
static void read_units(const struct words *words, struct cabc_name_facts *facts)
{
    bool follows_frequency = false;
    for (size_t i = 0; i < words->count; i++) {
        const char *word = words->word[i];
        const char last = word[0] == '\0' ? '\0' : word[strlen(word) - 1];
        const bool has_hz = cabc_has_suffix(word, "Hz");
        const bool has_prefix_alone = last != '\0' && strchr("kKMG", last) != NULL;
        const bool has_rate_unit = cabc_has_suffix(word, "sps");
        double hz = 0;
        const bool is_figure =
            (has_hz || has_prefix_alone || has_rate_unit) && cabc_parse_hz(word, &hz);
        const bool is_high = is_figure && hz >= SURELY_A_FREQUENCY_HZ;
        const bool is_recorders = has_hz && !cabc_has_suffix(word, "MHz");
        const bool is_bare_rate =
            has_prefix_alone && !is_high && follows_frequency && facts->rate_hz == 0;
        if (is_figure && (has_rate_unit || is_bare_rate)) {
            facts->rate_hz = hz;
        } else if (is_figure && (is_high || is_recorders)) {
            facts->freq_hz = hz;
        }
        follows_frequency = is_high && !has_rate_unit;
    }
}

struct cabc_name_facts cabc_name_facts(const char *path)
{
    const char *name = cabc_base_name(path);
    struct words words;
    split(name, &words);
    struct cabc_name_facts facts = {.encoding = find_encoding(name, &words)};
    if (!read_gqrx(&words, &facts)) {
        read_units(&words, &facts);
    }
    facts.rate_hz = cabc_config_allows_hz("rate_mhz", facts.rate_hz) ? facts.rate_hz : 0;
    facts.freq_hz = cabc_config_allows_hz("freq_mhz", facts.freq_hz) ? facts.freq_hz : 0;
    return facts;
}
