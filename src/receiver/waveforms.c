#include "receiver/waveforms.h"

const struct cabc_waveform *cabc_waveform_of(const struct cabc_config *config)
{
    static const struct cabc_waveform *const waveforms[] = {
        [CABC_WAVEFORM_WIFI] = &cabc_wifi_waveform,
        [CABC_WAVEFORM_OFDM] = &cabc_ofdm_waveform,
        [CABC_WAVEFORM_CARRIER] = &cabc_carrier_waveform,
    };
    return waveforms[config->general.waveform];
}
