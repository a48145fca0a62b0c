/* Numbers as people type them, whatever the locale. */
#ifndef CABC_BASE_NUMBER_H
#define CABC_BASE_NUMBER_H

#include <stdbool.h>

/* Reads a finite decimal number such as -3, 20e6, 20M or 2.412G from the start of the text.
 * Returns what follows it, or NULL if there is none. */
const char *cabc_scan_number(const char *text, double *value);

/* Likewise, for a text that holds nothing else but spaces. Also takes hexadecimal, as in 0x1f. */
bool cabc_parse_number(const char *text, double *value);

/* A frequency or a rate, in Hz: a number, or one with a unit, such as 20 MHz, 20Msps or 20MS/s. */
bool cabc_parse_hz(const char *text, double *hz);

/* Likewise, but a bare number counts MHz. */
bool cabc_parse_mhz(const char *text, double *hz);

struct cabc_number_text {
    char text[40];
};

/* The shortest text that reads back as the same value. */
struct cabc_number_text cabc_format_number(double value);

/* Likewise with a prefix, as flags take it: 250k, 30.72M, 2.412G. */
struct cabc_number_text cabc_format_si(double value);

#endif
