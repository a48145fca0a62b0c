/* Finds a file within a tar archive (ustar, pax or GNU), to be read in place. */
#ifndef CABC_IQ_TAR_H
#define CABC_IQ_TAR_H

#include "iq/file/input_file.h"

struct cabc_tar_member {
    uint64_t offset;
    uint64_t size; /* as declared; a truncated archive holds less */
};

bool cabc_is_tar(struct cabc_input_file *file);

/* Returns how many files have a name that ends in `suffix`, and gives the last of them. */
size_t cabc_tar_find(struct cabc_input_file *file, const char *suffix,
                     struct cabc_tar_member *member);

#endif
