#include "measure/rates.h"

#include "batch/interval.h"

struct cabc_interval cabc_confidence(struct cabc_proportion proportion)
{
    if (proportion.trials == 0) {
        return (struct cabc_interval){0, 1};
    }
    const struct cabc_rate_estimate estimate =
        cabc_wilson_interval(cabc_share(proportion), (double)proportion.trials);
    return (struct cabc_interval){estimate.low, estimate.high};
}
