/* Bytes from the air as text that cannot control a terminal. */
#ifndef CABC_REPORT_PRINTABLE_H
#define CABC_REPORT_PRINTABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The bytes of the UTF-8 character that comes first, or 0 if it is malformed or a control. */
size_t cabc_printable_length(const uint8_t *bytes, size_t count);

/* Whether all are such characters. */
bool cabc_is_printable(const uint8_t *bytes, size_t count);

#define CABC_QUOTED_BYTES 32 /* the longest tag message, and the longest SSID */

struct cabc_quoted {
    char text[4 * CABC_QUOTED_BYTES + 3];
};

/* Text in quotes, with \xNN for each unprintable byte. */
struct cabc_quoted cabc_quote_text(const uint8_t *bytes, size_t count);

/* The same; or plain hex, if most are unprintable. */
struct cabc_quoted cabc_quote(const uint8_t *bytes, size_t count);

#endif
