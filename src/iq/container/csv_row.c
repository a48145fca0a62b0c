#include "iq/container/csv_row.h"

#include "base/numeric.h"

#include <stdint.h>
#include <string.h>
#include <strings.h>

enum {
    MAX_DIGITS = 18, /* that count; they fit 63 bits */
    MAX_EXPONENT = 999,
};

struct scanner {
    const char *at;
    const char *end;
    unsigned spelling;
};

static inline bool take(struct scanner *scanner, const char *word)
{
    const size_t length = strlen(word);
    const bool found = (size_t)(scanner->end - scanner->at) >= length &&
                       (*scanner->at | 0x20) == (*word | 0x20) &&
                       strncasecmp(scanner->at, word, length) == 0;
    scanner->at += found ? length : 0;
    return found;
}

static void skip_spaces(struct scanner *scanner)
{
    /* A no-break space comes in UTF-8, or in a code page. */
    while (take(scanner, " ") || take(scanner, "\t") || take(scanner, "\xc2\xa0") ||
           take(scanner, "\xa0")) {
    }
}

/* 1, -1, or 0 without a sign. */
static int take_sign(struct scanner *scanner)
{
    return take(scanner, "-") || take(scanner, "\xe2\x88\x92") ? -1 : take(scanner, "+");
}

struct decimal {
    uint64_t digits;
    int significant;
    int exponent;
};

static size_t take_digits(struct scanner *scanner, struct decimal *number, bool is_fraction)
{
    const char *first = scanner->at;
    for (; scanner->at < scanner->end && *scanner->at >= '0' && *scanner->at <= '9';
         scanner->at++) {
        const bool counts = number->significant < MAX_DIGITS;
        number->digits =
            counts ? 10 * number->digits + (uint64_t)(*scanner->at - '0') : number->digits;
        number->significant += number->digits > 0;
        number->exponent += !counts - is_fraction;
    }
    return (size_t)(scanner->at - first);
}

static double value_of(struct decimal number)
{
    static const double powers[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    if (number.exponent <= 0 && -number.exponent < (int)CABC_COUNT_OF(powers)) {
        return (double)number.digits / powers[-number.exponent];
    }
    return number.digits == 0 ? 0 : (double)number.digits * pow(10, number.exponent);
}

/* Without its sign. Unlike strtod, it takes a decimal comma as well, whatever the locale. */
static bool take_number(struct scanner *scanner, double *value)
{
    struct decimal number = {0};
    const bool leads_with_zero = scanner->at < scanner->end && *scanner->at == '0';
    const size_t whole = take_digits(scanner, &number, false);
    const unsigned mark = take(scanner, ".")   ? CABC_SPELT_WITH_POINT
                          : take(scanner, ",") ? CABC_SPELT_WITH_COMMA
                                               : 0;
    const size_t decimals = mark != 0 ? take_digits(scanner, &number, true) : 0;
    if (whole + decimals == 0) {
        *value = NAN;
        return mark == 0 && (take(scanner, "nan") || take(scanner, "inf"));
    }
    const bool has_exponent = take(scanner, "e");
    if (has_exponent) {
        struct decimal power = {0};
        const int sign = take_sign(scanner) < 0 ? -1 : 1;
        if (take_digits(scanner, &power, false) == 0) {
            return false;
        }
        number.exponent += sign * (int)CABC_MIN(power.digits, MAX_EXPONENT);
    }
    const bool like_thousands =
        decimals == 3 && whole >= 1 && whole <= 3 && !leads_with_zero && !has_exponent;
    scanner->spelling |= mark | (leads_with_zero && whole > 1 ? CABC_SPELT_WITH_LEADING_ZERO : 0) |
                         (mark == 0        ? CABC_SPELT_WHOLE
                          : like_thousands ? CABC_SPELT_LIKE_THOUSANDS
                                           : CABC_SPELT_FRACTION);
    *value = value_of(number);
    return mark != CABC_SPELT_WITH_COMMA || decimals > 0;
}

static bool take_imaginary_unit(struct scanner *scanner)
{
    return take(scanner, "i") || take(scanner, "j");
}

/* 1.5, 2i, 1.5-2i, or (1.5+-2j) as NumPy has it. */
static void read_number(struct cabc_cell *cell)
{
    struct scanner scanner = {cell->text, cell->text + cell->length, 0};
    const bool in_brackets = take(&scanner, "(");
    double part[2] = {0};
    double sign[2] = {take_sign(&scanner) < 0 ? -1 : 1, 1};
    bool valid = take_number(&scanner, &part[0]);
    const bool is_imaginary = valid && take_imaginary_unit(&scanner);
    skip_spaces(&scanner);
    const int joining_sign = valid && !is_imaginary ? take_sign(&scanner) : 0;
    if (joining_sign != 0) {
        skip_spaces(&scanner);
        sign[1] = take_sign(&scanner) < 0 ? -joining_sign : joining_sign;
        valid = take_number(&scanner, &part[1]) && take_imaginary_unit(&scanner);
    }
    /* An accountant's (15) is negative, so brackets belong only round a complex number. */
    const bool is_complex = is_imaginary || joining_sign != 0;
    if (valid && (!in_brackets || (is_complex && take(&scanner, ")"))) &&
        scanner.at == scanner.end) {
        cell->kind = is_complex ? CABC_CELL_COMPLEX : CABC_CELL_REAL;
        cell->value = __builtin_complex(sign[is_imaginary] * part[is_imaginary],
                                        sign[!is_imaginary] * part[!is_imaginary]);
        cell->spelling = scanner.spelling;
    }
}

static struct cabc_cell trimmed(const char *first, const char *end)
{
    struct scanner scanner = {first, end, 0};
    skip_spaces(&scanner);
    while (end > scanner.at && strchr(" \t\xa0\xc2", end[-1]) != NULL) {
        end--;
    }
    return (struct cabc_cell){.text = scanner.at, .length = (size_t)(end - scanner.at)};
}

/* Returns where the next cell begins, or NULL. */
static const char *take_cell(const char *at, const char *delimiters, struct cabc_cell *cell)
{
    at += strspn(at, *delimiters == ' ' ? delimiters : " ");
    const char *closing = *at == '"' ? strchr(at + 1, '"') : NULL;
    const char *end = closing != NULL ? closing : at;
    end += strcspn(end, delimiters);
    const bool is_quoted = closing != NULL && trimmed(closing + 1, end).length == 0;
    *cell = is_quoted ? trimmed(at + 1, closing) : trimmed(at, end);
    read_number(cell);
    return *end != '\0' ? end + 1 : NULL;
}

void cabc_split_row(const char *line, char delimiter, struct cabc_row *row)
{
    const char delimiters[] = {delimiter, delimiter == ' ' ? '\t' : '\0', '\0'};
    const char first = line[strspn(line, " \t")];
    row->count = 0;
    /* Spreadsheets' own errors, such as #NUM!, are cells and not comments. */
    if (first == '%' || (first == '#' && strpbrk(line, "!/?") == NULL)) {
        return;
    }
    for (size_t i = 0; line != NULL; i++) {
        line = take_cell(line, i + 1 < CABC_MAX_COLUMNS ? delimiters : "", &row->cell[i]);
        row->count = row->cell[i].length > 0 ? i + 1 : row->count;
    }
}
