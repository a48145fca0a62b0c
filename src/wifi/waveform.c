/* The wifi waveform. PLACEHOLDER */
#include "waveform/waveform.h"

static enum cabc_status describe(const struct cabc_config *config,
                                 struct cabc_waveform_timing *timing, struct cabc_error *error)
{
    (void)config;
    (void)timing;
    return CABC_FAIL(error, CABC_FAILED, "the wifi waveform is not written yet");
}

const struct cabc_waveform cabc_wifi_waveform = {.describe = describe};
