/* Works out which axes of a stored array are time, the antennas, and I and Q. */
#ifndef CABC_IQ_ARRAY_H
#define CABC_IQ_ARRAY_H

#include "iq/file/layout.h"

#define CABC_MAX_AXES 8

/* What people call the two parts, as variables or as columns. */
#define CABC_NAMES_OF_I "i re real inphase in-phase in_phase"
#define CABC_NAMES_OF_Q "q im imag imaginary quadrature"

struct cabc_array {
    size_t axes;
    uint64_t length[CABC_MAX_AXES];
    bool column_major; /* the first axis varies fastest, as in MATLAB and Fortran */
    enum {
        CABC_ARRAY_REAL,
        CABC_ARRAY_COMPLEX, /* each Q follows its I */
        CABC_ARRAY_SPLIT,   /* the whole array of Q follows that of I */
    } kind;
};

/* Time is the longest axis. In a real array, the last other axis of length 2 is I and Q; a single
 * other axis has them in turn for each antenna; and a vector has them in turn. Sets the layout's
 * channels and planes, and `*values` to the count of real numbers. */
enum cabc_status cabc_array_describe(const struct cabc_array *array, struct cabc_layout *layout,
                                     uint64_t *values, struct cabc_error *error);

/* Says that a single series of real numbers is taken for I and Q in turn. */
void cabc_warn_of_real_numbers(const struct cabc_layout *layout);

#endif
