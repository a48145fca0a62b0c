#include "measure/rates.h"

#include "base/numeric.h"

struct cabc_interval cabc_confidence(struct cabc_proportion proportion)
{
    const double z = 1.96;
    const double errors = (double)proportion.errors;
    const double trials = (double)proportion.trials;
    if (proportion.trials == 0) {
        return (struct cabc_interval){0, 1};
    }
    const double middle = (errors + z * z / 2) / (trials + z * z);
    const double half =
        z * sqrt(errors * (trials - errors) / trials + z * z / 4) / (trials + z * z);
    return (struct cabc_interval){proportion.errors > 0 ? middle - half : 0,
                                  CABC_MIN(middle + half, 1)};
}
