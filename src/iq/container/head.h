/* The start of a file and its name, by which its format is recognised. */
#ifndef CABC_IQ_HEAD_H
#define CABC_IQ_HEAD_H

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

/* Enough to get past the title lines of a CSV file. */
#define CABC_HEAD_BYTES 4096

struct cabc_head {
    const char *name;
    size_t count;
    unsigned char bytes[CABC_HEAD_BYTES]; /* zeros follow the end of the file */
    char text[CABC_HEAD_BYTES + 1];       /* the same as text; empty if it is binary */
};

static inline bool cabc_head_holds(const struct cabc_head *head, const char *word)
{
    return memmem(head->bytes, head->count, word, strlen(word)) != NULL;
}

#endif
