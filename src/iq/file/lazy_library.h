/* Loads a shared library when a file first needs it. Linked in the usual way, libarchive and
 * libmatio would bring in some forty others, and nearly triple the time that cabc takes to load. */
#ifndef CABC_IQ_LAZY_LIBRARY_H
#define CABC_IQ_LAZY_LIBRARY_H

#include "base/error.h"

#include <stdbool.h>

/* For a list of functions, written as a macro that applies its argument to each: the members of a
 * struct of pointers to them, and their names. */
#define CABC_LAZY_POINTER(function) __typeof__(function) *(function);
#define CABC_LAZY_NAME(function) #function,

struct cabc_lazy_library {
    const char *soname;
    const char *const *names; /* ends in NULL */
    void *pointers;           /* the struct, with a member for each name in turn */
    bool loaded;
};

/* Fills in the pointers, once. `file_name` is for the message. */
enum cabc_status cabc_lazy_load(struct cabc_lazy_library *library, const char *file_name,
                                struct cabc_error *error);

#endif
