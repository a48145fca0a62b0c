/* Samples as text, one on each line: CSV as bladeRF-cli, NumPy, MATLAB and spreadsheets save it. */
#ifndef CABC_IQ_CSV_H
#define CABC_IQ_CSV_H

#include "iq/container/head.h"
#include "iq/file/layout.h"

bool cabc_is_csv(const struct cabc_head *head);

/* Replaces the layout's file with its samples. */
enum cabc_status cabc_csv_open(struct cabc_layout *layout, struct cabc_error *error);

#endif
