/* What cabc-tagsim writes of the board's pins: a switch file, and a VCD for a waveform viewer. */
#ifndef CABC_TAGSIM_TRACES_H
#define CABC_TAGSIM_TRACES_H

#include "report/outfile.h"

/* The signals' names in the VCD. */
#define VCD_DETECTOR 'd'
#define VCD_SWITCH 's'
#define VCD_COMPLEMENT 'c'

struct cabc_traces {
    struct cabc_outfile *switch_file; /* either may be NULL */
    struct cabc_outfile *vcd;
    bool started;
    uint64_t first_cycle; /* that of the source's sample 0 */
    double cycles_per_sample;
    double ns_per_cycle;
    uint64_t samples; /* written so far */
    uint64_t limit;   /* the source's samples that have been read */
    int8_t state;
    uint64_t last_ns;
};

void cabc_traces_start(struct cabc_traces *traces, uint64_t cycle);
void cabc_traces_signal(struct cabc_traces *traces, uint64_t cycle, char name, bool high);
void cabc_traces_switch(struct cabc_traces *traces, uint64_t cycle, bool at_rest);

/* Writes the present state up to a sample. */
void cabc_traces_fill(struct cabc_traces *traces, uint64_t sample);

#endif
