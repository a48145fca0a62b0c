/* The console's table of tags. */
#ifndef CABC_CONSOLE_TAG_TABLE_H
#define CABC_CONSOLE_TAG_TABLE_H

#include "console/canvas.h"
#include "measure/rates.h"

/* The rows that the table would like, with its box. */
int cabc_tag_table_rows(const struct cabc_rates *rates, int columns);

/* Where the tags do not fit, it turns a page every few seconds of the clock. */
void cabc_draw_tag_table(const struct cabc_rates *rates, struct cabc_area area);

#endif
