#include "tagsim/traces.h"

#include "base/numeric.h"

#include <inttypes.h>
#include <string.h>

void cabc_traces_start(struct cabc_traces *traces, uint64_t cycle)
{
    traces->started = true;
    traces->first_cycle = cycle;
    if (traces->vcd != NULL) {
        cabc_put_format(traces->vcd,
                        "$timescale 1ns $end\n"
                        "$scope module tag $end\n"
                        "$var wire 1 %c detector $end\n"
                        "$var wire 1 %c switch $end\n"
                        "$var wire 1 %c complement $end\n"
                        "$upscope $end\n"
                        "$enddefinitions $end\n"
                        "#0\n0%c\n%d%c\n%d%c\n",
                        VCD_DETECTOR, VCD_SWITCH, VCD_COMPLEMENT, VCD_DETECTOR, traces->state > 0,
                        VCD_SWITCH, traces->state < 0, VCD_COMPLEMENT);
    }
}

void cabc_traces_signal(struct cabc_traces *traces, uint64_t cycle, char name, bool high)
{
    if (traces->vcd == NULL || !traces->started) {
        return;
    }
    const uint64_t ns =
        (uint64_t)llround((double)(cycle - traces->first_cycle) * traces->ns_per_cycle);
    if (ns > traces->last_ns) {
        cabc_put_format(traces->vcd, "#%" PRIu64 "\n", ns);
        traces->last_ns = ns;
    }
    cabc_put_format(traces->vcd, "%d%c\n", high, name);
}

void cabc_traces_fill(struct cabc_traces *traces, uint64_t sample)
{
    int8_t states[256];
    memset(states, traces->state, sizeof states);
    for (const uint64_t end = CABC_MIN(sample, traces->limit); traces->samples < end;) {
        const size_t count = (size_t)CABC_MIN(end - traces->samples, sizeof states);
        if (traces->switch_file != NULL) {
            cabc_put_bytes(traces->switch_file, states, count);
        }
        traces->samples += count;
    }
}

void cabc_traces_switch(struct cabc_traces *traces, uint64_t cycle, bool at_rest)
{
    if (traces->started) {
        cabc_traces_fill(traces, (uint64_t)llround((double)(cycle - traces->first_cycle) /
                                                   traces->cycles_per_sample));
    }
    traces->state = at_rest ? 1 : -1;
}
