#include "base/number.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    MAX_DIGITS = 80,     /* far more than a double holds */
    MAX_EXPONENT = 9999, /* likewise */
};

static const char DIGITS[] = "0123456789";
static const char SPACES[] = " \t\r\n";

/* digits * 10^exponent. Prefixes only move the exponent, so 2.412G is exactly 2412000000. */
struct decimal {
    char digits[MAX_DIGITS + 2];
    int exponent;
};

static const char *scan_exponent(const char *text, int *exponent)
{
    if (*text != 'e' && *text != 'E') {
        return text;
    }
    const char *digits = text + 1 + (text[1] == '-' || text[1] == '+');
    const size_t count = strspn(digits, DIGITS);
    if (count == 0) {
        return text;
    }
    const long value = strtol(text + 1, NULL, 10);
    *exponent += (int)fmax(fmin((double)value, MAX_EXPONENT), -MAX_EXPONENT);
    return digits + count;
}

static const char *scan_decimal(const char *text, struct decimal *number)
{
    const char sign = *text == '-' ? '-' : '+';
    const char *whole = text + (*text == '-' || *text == '+');
    const size_t whole_digits = strspn(whole, DIGITS);
    const char *fraction = whole + whole_digits + (whole[whole_digits] == '.');
    const size_t fraction_digits = strspn(fraction, DIGITS);
    if (whole_digits + fraction_digits == 0 || whole_digits + fraction_digits > MAX_DIGITS) {
        return NULL;
    }
    *number = (struct decimal){.digits = {sign}, .exponent = -(int)fraction_digits};
    memcpy(number->digits + 1, whole, whole_digits);
    memcpy(number->digits + 1 + whole_digits, fraction, fraction_digits);
    return scan_exponent(fraction + fraction_digits, &number->exponent);
}

/* With no decimal point in its input, strtod does not depend on the locale. */
static bool evaluate(const struct decimal *number, double *value)
{
    char text[sizeof number->digits + 16];
    snprintf(text, sizeof text, "%se%d", number->digits, number->exponent);
    const double result = strtod(text, NULL);
    if (!isfinite(result)) {
        return false;
    }
    *value = result;
    return true;
}

/* A small m would be milli, unless the number is known to be a frequency. */
static int prefix_exponent(char prefix, bool is_frequency)
{
    switch (prefix) {
    case 'k':
    case 'K':
        return 3;
    case 'm':
        return is_frequency ? 6 : 0;
    case 'M':
        return 6;
    case 'g':
    case 'G':
        return 9;
    default:
        return 0;
    }
}

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, SPACES);
}

/* Only as far as a double is exact. */
static const char *scan_hexadecimal(const char *text, double *value)
{
    char *end = NULL;
    const unsigned long long integer = strtoull(text, &end, 16);
    *value = (double)integer;
    return integer <= 1ULL << 53 ? end : NULL;
}

const char *cabc_scan_number(const char *text, double *value)
{
    if (strncasecmp(text, "0x", 2) == 0) {
        return scan_hexadecimal(text, value);
    }
    struct decimal number;
    const char *end = scan_decimal(text, &number);
    if (end == NULL) {
        return NULL;
    }
    const int prefix = prefix_exponent(*end, false);
    number.exponent += prefix;
    return evaluate(&number, value) ? end + (prefix != 0) : NULL;
}

bool cabc_parse_number(const char *text, double *value)
{
    const char *end = cabc_scan_number(skip_spaces(text), value);
    return end != NULL && *skip_spaces(end) == '\0';
}

static size_t unit_length(const char *text)
{
    static const char *const units[] = {"hz", "sps", "s/s", NULL};
    for (const char *const *unit = units; *unit != NULL; unit++) {
        if (strncasecmp(text, *unit, strlen(*unit)) == 0) {
            return strlen(*unit);
        }
    }
    return 0;
}

static bool parse_frequency(const char *text, int bare_exponent, double *hz)
{
    if (strncasecmp(skip_spaces(text), "0x", 2) == 0 && cabc_parse_number(text, hz)) {
        *hz *= pow(10, bare_exponent);
        return true;
    }
    struct decimal number;
    const char *end = scan_decimal(skip_spaces(text), &number);
    if (end == NULL) {
        return false;
    }
    end = skip_spaces(end);
    const int prefix = prefix_exponent(*end, true);
    end += prefix != 0;
    const size_t unit = unit_length(end);
    number.exponent += prefix != 0 || unit != 0 ? prefix : bare_exponent;
    return *skip_spaces(end + unit) == '\0' && evaluate(&number, hz);
}

bool cabc_parse_hz(const char *text, double *hz)
{
    return parse_frequency(text, 0, hz);
}

bool cabc_parse_mhz(const char *text, double *hz)
{
    return parse_frequency(text, 6, hz);
}

struct cabc_number_text cabc_format_number(double value)
{
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    const locale_t previous = uselocale(plain);
    struct cabc_number_text result;
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(result.text, sizeof result.text, "%.*g", digits, value);
        if (strtod(result.text, NULL) == value) {
            break;
        }
    }
    if (plain != (locale_t)0) {
        uselocale(previous);
        freelocale(plain);
    }
    return result;
}

struct cabc_number_text cabc_format_si(double value)
{
    static const char *const prefixes[] = {"", "k", "M", "G"};
    size_t prefix = 0;
    double unit = 1;
    while (prefix < 3 && fabs(value) >= 1000 * unit) {
        unit *= 1000;
        prefix++;
    }
    struct cabc_number_text result;
    snprintf(result.text, sizeof result.text, "%.30s%s", cabc_format_number(value / unit).text,
             prefixes[prefix]);
    return result;
}
