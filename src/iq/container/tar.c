#include "iq/container/tar.h"

#include "base/numeric.h"
#include "iq/file/file_name.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    BLOCK_BYTES = 512,
    MAX_MEMBERS = 4096, /* a recording has two, and a folder */
};

struct header {
    char name[100];
    char ownership[24];
    unsigned char size[12];
    char time_and_checksum[20];
    char type;
    char link[100];
    char magic[5];
};

/* What an extended header says about the member after it. */
struct overrides {
    char name[PATH_MAX];
    uint64_t size;
};

static bool read_header(struct cabc_input_file *file, uint64_t offset, struct header *header)
{
    return cabc_input_file_peek(file, offset, header, sizeof *header) &&
           memcmp(header->magic, "ustar", sizeof header->magic) == 0;
}

bool cabc_is_tar(struct cabc_input_file *file)
{
    struct header header;
    return read_header(file, 0, &header);
}

/* In octal or, from 8 GiB on, in base 256 behind a set top bit. */
static uint64_t size_of(const struct header *header)
{
    if (header->size[0] & 0x80) {
        uint64_t big_endian = 0;
        memcpy(&big_endian, header->size + 4, sizeof big_endian);
        return __builtin_bswap64(big_endian);
    }
    char digits[sizeof header->size + 1] = {0};
    memcpy(digits, header->size, sizeof header->size);
    return strtoull(digits, NULL, 8);
}

/* GNU's holds the name; pax's holds lines such as "30 path=NAME". */
static void read_overrides(struct cabc_input_file *file, char type, struct cabc_tar_member body,
                           struct overrides *overrides)
{
    char text[PATH_MAX] = {0};
    if (!cabc_input_file_peek(file, body.offset, text, CABC_MIN(body.size, sizeof text - 1))) {
        return;
    }
    const char *path = strstr(text, " path=");
    const char *size = strstr(text, " size=");
    if (type == 'L' || path != NULL) {
        const char *name = type == 'L' ? text : path + strlen(" path=");
        snprintf(overrides->name, sizeof overrides->name, "%.*s", (int)strcspn(name, "\n"), name);
    }
    if (type != 'L' && size != NULL) {
        overrides->size = strtoull(size + strlen(" size="), NULL, 10);
    }
}

static bool is_wanted(const struct header *header, const char *long_name, const char *suffix)
{
    char short_name[sizeof header->name + 1] = {0};
    memcpy(short_name, header->name, sizeof header->name);
    const char *name = long_name[0] != '\0' ? long_name : short_name;
    const bool is_macos_attributes = strncmp(cabc_base_name(name), "._", 2) == 0;
    return (header->type == '0' || header->type == '\0') && !is_macos_attributes &&
           cabc_has_suffix(name, suffix);
}

size_t cabc_tar_find(struct cabc_input_file *file, const char *suffix,
                     struct cabc_tar_member *member)
{
    struct overrides overrides = {0};
    struct header header;
    uint64_t offset = 0;
    size_t found = 0;
    for (size_t i = 0; i < MAX_MEMBERS && read_header(file, offset, &header); i++) {
        struct cabc_tar_member body = {offset + BLOCK_BYTES, size_of(&header)};
        if (header.type == 'L' || header.type == 'x') {
            read_overrides(file, header.type, body, &overrides);
        } else {
            body.size = overrides.size > 0 ? overrides.size : body.size;
            if (is_wanted(&header, overrides.name, suffix)) {
                *member = body;
                found++;
            }
            overrides = (struct overrides){0};
        }
        const uint64_t blocks = (CABC_MIN(body.size, file->size) + BLOCK_BYTES - 1) / BLOCK_BYTES;
        offset = body.offset + blocks * BLOCK_BYTES;
    }
    return found;
}
