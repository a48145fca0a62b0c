/* Finds the tag's path in a fitted packet: the direction in which the channel swings from symbol to
 * symbol. This needs neither the tag's chips nor their timing. */
#ifndef CABC_WIFI_OFDM_TAG_PATH_H
#define CABC_WIFI_OFDM_TAG_PATH_H

#include "wifi/ofdm/fit.h"

/* h_tag = shape + common * the mean channel, with the shape orthogonal to the mean. */
struct cabc_tag_path {
    float complex common;
    struct cabc_response shape;
};

struct cabc_path_finder {
    const struct cabc_wifi_packet *packet;
    const struct cabc_wifi_fit *fit;
    unsigned spreading;
    float complex *common; /* per symbol: its gain and phase, with outliers bridged */
    float *swing;          /* per symbol: how far it lies along the path */
    float *weight;         /* per symbol: its share in the next estimate of the path */
    float shape_energy;    /* per symbol, on average: what the last path's shape explains */
};

void cabc_path_finder_init(struct cabc_path_finder *finder, const struct cabc_wifi_packet *packet,
                           const struct cabc_wifi_fit *fit, unsigned spreading,
                           struct cabc_arena *arena);

/* Takes up a new fit. */
void cabc_path_finder_begin(struct cabc_path_finder *finder);

/* The power of the swings along a path, at the frequencies of the tag's chips, over that of noise:
 * near 1 if there is no tag. */
float cabc_path_strength(struct cabc_path_finder *finder, const struct cabc_tag_path *path);

/* The strength that noise alone stays under, along a path that was fitted to the same packet in so
 * many real dimensions, or along a path known beforehand if there are none. */
float cabc_path_chance_strength(const struct cabc_path_finder *finder, size_t dimensions);

/* One step of power iteration from the path whose strength was last taken. */
void cabc_path_improve(struct cabc_path_finder *finder, struct cabc_tag_path *path);

/* Gives a path the size that its strength implies. */
void cabc_path_size(const struct cabc_path_finder *finder, float strength,
                    struct cabc_tag_path *path);

/* The sum of each symbol's shape times finder->weight, unsmoothed. */
void cabc_path_gather(const struct cabc_path_finder *finder, struct cabc_response *shape);

/* Between a path and the whole response h_tag. */
void cabc_path_of_response(const struct cabc_path_finder *finder, const struct cabc_response *h_tag,
                           struct cabc_tag_path *path);
void cabc_path_response(const struct cabc_path_finder *finder, const struct cabc_tag_path *path,
                        struct cabc_response *h_tag);

/* The real inner product of two paths, over the mean channel's energy. */
float cabc_path_dot(const struct cabc_path_finder *finder, const struct cabc_tag_path *a,
                    const struct cabc_tag_path *b);

#endif
