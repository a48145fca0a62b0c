/* Compressed files and the members of archives, through libarchive. */
#ifndef CABC_IQ_UNPACK_H
#define CABC_IQ_UNPACK_H

#include "iq/file/input_file.h"

/* Refuses a compression bomb: `unpacked` bytes that came of far fewer `packed` ones. */
enum cabc_status cabc_check_expansion(const struct cabc_input_file *file, uint64_t packed,
                                      uint64_t unpacked, struct cabc_error *error);

/* Turns a compressed file into its contents. */
enum cabc_status cabc_decompress(struct cabc_input_file *file, struct cabc_error *error);

/* A regular file in a tar, zip or 7z archive. */
struct cabc_member {
    char name[512];
    size_t index;
    uint64_t size;   /* as declared, or CABC_UNKNOWN_SIZE */
    uint64_t offset; /* where its bytes lie in the archive as they are; 0 if they are packed */
};

struct cabc_archive;

/* The file must be able to rewind, and to seek unless it is a tar archive. */
struct cabc_archive *cabc_archive_open(struct cabc_input_file *file, struct cabc_error *error);
void cabc_archive_close(struct cabc_archive *archive);

/* Goes to the next member. At the end its name is empty. */
enum cabc_status cabc_archive_next(struct cabc_archive *archive, struct cabc_member *member,
                                   struct cabc_error *error);

/* Gives that member's next bytes. Damage ends them, with a warning. */
enum cabc_status cabc_archive_read(struct cabc_archive *archive, void *bytes, size_t capacity,
                                   struct cabc_bytes_read *result, struct cabc_error *error);

/* Turns an archive into one of its members. */
enum cabc_status cabc_extract(struct cabc_input_file *file, const struct cabc_member *member,
                              struct cabc_error *error);

#endif
