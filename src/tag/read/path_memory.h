/* Carries the tags' paths from packet to packet. Each packet has a phase and a timing of its own,
 * but both act on the tag's path as on the direct one. So the direct path identifies a transmitter,
 * and whatever turns the remembered one into this packet's does the same for the tags. */
#ifndef CABC_TAG_READ_PATH_MEMORY_H
#define CABC_TAG_READ_PATH_MEMORY_H

#include "tag/read/path.h"
#include "tag/read/timing.h"

#define CABC_REMEMBERED_PATHS 32

/* A direct path as the spectrum of its taps, in which a delay is a phase slope. */
struct cabc_signature {
    size_t links;
    struct cabc_path spectrum;
    float complex density[CABC_DELAYS]; /* of the source's power, in both parts */
    float energy;
};

struct cabc_remembered_path {
    size_t links;            /* 0 if unused */
    struct cabc_path direct; /* both are spectra, aligned as when first seen */
    struct cabc_path tag;
    float precision;   /* 1 / the variance of a real dimension of the tag's */
    float upright_llr; /* log odds that it is the path at rest, not its negative */
    unsigned spreading;
    struct cabc_timing_memory timing;
    uint64_t confirmed_at; /* in packets; 0 for never */
    uint64_t seen_at;
};

/* A remembered path, as it would be in the packet in hand. */
struct cabc_recalled_path {
    size_t index;
    struct cabc_alignment alignment;
    struct cabc_path path;
    bool is_taken; /* by a tag of this packet */
};

struct cabc_path_memory {
    struct cabc_tap_matrix dft;
    struct cabc_tap_matrix inverse_dft;
    uint64_t packets;
    struct cabc_remembered_path path[CABC_REMEMBERED_PATHS];

    /* For the packet in hand: the paths from its transmitter, the last confirmed first. */
    struct cabc_signature signature;
    size_t recalled_count;
    struct cabc_recalled_path recalled[CABC_REMEMBERED_PATHS];
};

/* The memory starts out as {0}. */
void cabc_path_memory_init(struct cabc_path_memory *memory);

/* Starts on a packet, and lists the remembered paths of its transmitter. */
void cabc_path_memory_recall(struct cabc_path_memory *memory, const struct cabc_path_space *space);

/* Finds the recalled path that equals this one, but for its sign and for noise of this precision in
 * so many real dimensions, and marks it as taken. Returns NULL if there is none. */
const struct cabc_recalled_path *cabc_path_memory_recognise(struct cabc_path_memory *memory,
                                                            const struct cabc_path_space *space,
                                                            const struct cabc_path *path,
                                                            float precision, float dimensions);

/* Averages an estimate that was not denoised into a recalled path. With NULL, it replaces the least
 * useful one. Returns its index. */
size_t cabc_path_memory_learn(struct cabc_path_memory *memory, const struct cabc_path_space *space,
                              const struct cabc_recalled_path *recalled,
                              const struct cabc_path *path, float precision, float level);

/* Gives paths of the packet in hand as they are in another part of it. Returns false if the direct
 * path shows that the transmitter's antennas changed in between. */
bool cabc_paths_carry_over(const struct cabc_path_memory *memory,
                           const struct cabc_path_space *from, const struct cabc_path_space *to,
                           const struct cabc_path *paths, size_t count, struct cabc_path *carried);

#endif
