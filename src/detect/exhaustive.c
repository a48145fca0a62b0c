#include "detect/exhaustive.h"

#include <float.h>

struct search {
    size_t symbols;
    unsigned bits; /* per symbol */
    float complex point[CABC_MAX_SOURCE_POINTS];
    float distance[CABC_MAX_EXHAUSTIVE_BITS][CABC_MAX_SOURCE_POINTS]; /* [symbol][point] */
};

static unsigned point_in(const struct search *search, unsigned sequence, size_t k)
{
    return sequence >> (k * search->bits) & ((1U << search->bits) - 1);
}

static void measure_symbol(const struct search *search, const float complex *h,
                           const float complex *y, size_t antennas, float *distance)
{
    for (unsigned point = 0; point < 1U << search->bits; point++) {
        float sum = 0;
        for (size_t m = 0; m < antennas; m++) {
            sum += cabc_power(y[m] - h[m] * search->point[point]);
        }
        distance[point] = sum;
    }
}

static float nearest_sequence(const struct search *search, float complex *source)
{
    unsigned best = 0;
    double least = DBL_MAX;
    for (unsigned sequence = 0; sequence < 1U << (search->symbols * search->bits); sequence++) {
        double sum = 0;
        for (size_t k = 0; k < search->symbols; k++) {
            sum += search->distance[k][point_in(search, sequence, k)];
        }
        best = sum < least ? sequence : best;
        least = CABC_MIN(sum, least);
    }
    for (size_t k = 0; k < search->symbols; k++) {
        source[k] = search->point[point_in(search, best, k)];
    }
    return (float)least;
}

void cabc_search_exhaustively(const struct cabc_link *link, size_t antennas,
                              const struct cabc_block *received, unsigned tag_index,
                              float complex *source, float *run_distance)
{
    struct search search = {.symbols = link->symbols_per_tag, .bits = link->source};
    for (unsigned point = 0; point < 1U << search.bits; point++) {
        search.point[point] = cabc_source_point(link->source, point);
    }
    const float complex c = cabc_tag_point(link->tag, tag_index);
    for (size_t first = 0; first < link->length; first += search.symbols) {
        for (size_t k = 0; k < search.symbols; k++) {
            float complex h[CABC_MAX_ANTENNAS];
            float complex y[CABC_MAX_ANTENNAS];
            for (size_t m = 0; m < antennas; m++) {
                h[m] = link->h_direct[m][first + k] + c * link->h_tag[m][first + k];
                y[m] = received->y[m][first + k];
            }
            measure_symbol(&search, h, y, antennas, search.distance[k]);
        }
        *run_distance++ = nearest_sequence(&search, source + first);
    }
}
