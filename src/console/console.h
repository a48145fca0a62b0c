/* The live console: plots, events and counters on the terminal, and keys that steer the stream. */
#ifndef CABC_CONSOLE_CONSOLE_H
#define CABC_CONSOLE_CONSOLE_H

#include "measure/rates.h"
#include "report/origin.h"
#include "stream/stream.h"

struct cabc_console;

/* Uses the controlling terminal, so stdin and stdout stay free for data. The screen is taken at the
 * first update. */
struct cabc_console *cabc_console_create(const struct cabc_origin *origin,
                                         struct cabc_stream *stream, struct cabc_error *error);

void cabc_console_take(struct cabc_console *console, const struct cabc_item *item);

/* Follows the keys, and redraws if it is time. */
void cabc_console_update(struct cabc_console *console, const struct cabc_rates *rates);

/* Gives the terminal back, and frees the console, which may be NULL. With `linger`, a recording
 * that has played to its end stays on the screen until the user quits. */
void cabc_console_close(struct cabc_console *console, bool linger);

#endif
