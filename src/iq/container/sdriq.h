/* SDRangel's .sdriq recordings. */
#ifndef CABC_IQ_SDRIQ_H
#define CABC_IQ_SDRIQ_H

#include "iq/container/head.h"
#include "iq/file/layout.h"

bool cabc_is_sdriq(const struct cabc_head *head);

/* Fills in the layout of its open file. */
enum cabc_status cabc_sdriq_open(struct cabc_layout *layout, struct cabc_error *error);

#endif
