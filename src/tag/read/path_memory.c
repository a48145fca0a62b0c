#include "tag/read/path_memory.h"

/* Direct paths that share this much of their energy may be the same, but for noise and movement. */
static const float SAME_TRANSMITTER = 0.9f;

/* The same for two parts of one packet, in which nothing moves. */
static const float SAME_ANTENNAS = 0.97f;

/* Paths are the same if they differ by this share of their energy, besides what noise explains. */
static const float MOST_CHANGE = 0.08f;

/* The past is kept only as far as it is needed to bring the noise of a real dimension this far
 * under the tag's level. A strong tag's path is thus the last packet's, and follows any movement.
 */
static const float WANTED_SNR = 2000;

void cabc_path_memory_init(struct cabc_path_memory *memory)
{
    /* Frequencies run from the lowest up, and the middle tap has no delay. */
    for (int i = 0; i < CABC_DELAYS; i++) {
        for (int k = 0; k < CABC_DELAYS; k++) {
            const float cycles =
                (float)(i - CABC_DELAY_REACH) * ((float)k - (CABC_DELAYS - 1) / 2.0f) / CABC_DELAYS;
            memory->dft.row[i][k] = cabc_phasor(2 * CABC_PI_F * cycles);
            memory->inverse_dft.row[k][i] = conjf(memory->dft.row[i][k]) / CABC_DELAYS;
        }
    }
}

/* The source's power at each frequency, as the taps resolve it: the spectrum of its autocorrelation
 * under a triangular window. That is twice the real part of the one-sided spectrum. */
static void find_density(const struct cabc_path_memory *memory, const struct cabc_path_space *space,
                         float complex density[CABC_DELAYS])
{
    const size_t no_lag = CABC_DELAYS - 1;
    for (size_t i = 0; i < CABC_DELAYS; i++) {
        const float window = (float)(i + 1) / (CABC_DELAYS * CABC_DELAYS);
        density[i] = space->autocorrelation[i] * (i < no_lag ? 2 * window : window);
    }
    space->row_kernels->transform(density, 1, &memory->dft, density);
    space->kernels->multiply_conj(density, memory->dft.row[no_lag], CABC_DELAYS, density);
    for (size_t k = 0; k < CABC_DELAYS; k++) {
        density[k] = CABC_MAX(crealf(density[k]), 0) * cabc_complex(1, 1);
    }
}

static void take_signature(const struct cabc_path_memory *memory,
                           const struct cabc_path_space *space, struct cabc_signature *signature)
{
    signature->links = space->links;
    signature->energy = CABC_TINY;
    cabc_direct_taps(space, &signature->spectrum);
    cabc_path_transform(space, &signature->spectrum, &memory->dft, &signature->spectrum);
    find_density(memory, space, signature->density);
    for (size_t i = 0; i < space->width; i++) {
        signature->energy +=
            crealf(signature->density[i % CABC_DELAYS]) * cabc_power(signature->spectrum.at[i]);
    }
}

static void spectrum_of(const struct cabc_path_memory *memory, const struct cabc_path_space *space,
                        const struct cabc_path *path, struct cabc_path *spectrum)
{
    cabc_path_to_taps(space, path, spectrum);
    cabc_path_transform(space, spectrum, &memory->dft, spectrum);
}

static void path_of(const struct cabc_path_memory *memory, const struct cabc_path_space *space,
                    const struct cabc_alignment *alignment, const struct cabc_path *spectrum,
                    struct cabc_path *path)
{
    for (size_t first = 0; first < space->width; first += CABC_DELAYS) {
        space->kernels->multiply(spectrum->at + first, alignment->factor, CABC_DELAYS,
                                 path->at + first);
    }
    cabc_path_transform(space, path, &memory->inverse_dft, path);
    cabc_path_from_taps(space, path, path);
}

static bool is_more_useful(const struct cabc_remembered_path *a,
                           const struct cabc_remembered_path *b)
{
    return a->confirmed_at != b->confirmed_at ? a->confirmed_at > b->confirmed_at
                                              : a->seen_at > b->seen_at;
}

void cabc_path_memory_recall(struct cabc_path_memory *memory, const struct cabc_path_space *space)
{
    struct cabc_recalled_path *list = memory->recalled;
    take_signature(memory, space, &memory->signature);
    memory->recalled_count = 0;
    for (size_t i = 0; i < CABC_REMEMBERED_PATHS; i++) {
        const struct cabc_remembered_path *remembered = &memory->path[i];
        if (remembered->links != space->links) {
            continue;
        }
        struct cabc_alignment alignment;
        space->path_kernels->align(&memory->signature, &remembered->direct, &alignment);
        if (alignment.match > SAME_TRANSMITTER) {
            size_t at = memory->recalled_count++;
            for (; at > 0 && is_more_useful(remembered, &memory->path[list[at - 1].index]); at--) {
                list[at].index = list[at - 1].index;
                list[at].alignment = list[at - 1].alignment;
            }
            list[at].index = i;
            list[at].alignment = alignment;
        }
    }
    for (struct cabc_recalled_path *at = list; at < list + memory->recalled_count; at++) {
        const struct cabc_remembered_path *remembered = &memory->path[at->index];
        path_of(memory, space, &at->alignment, &remembered->tag, &at->path);
        cabc_path_denoise(space, 1 / remembered->precision, &at->path);
        at->is_taken = false;
    }
}

const struct cabc_recalled_path *cabc_path_memory_recognise(struct cabc_path_memory *memory,
                                                            const struct cabc_path_space *space,
                                                            const struct cabc_path *path,
                                                            float precision, float dimensions)
{
    const float energy = cabc_path_dot(space, path, path);
    struct cabc_recalled_path *nearest = NULL;
    float least = INFINITY;
    for (struct cabc_recalled_path *other = memory->recalled;
         other < memory->recalled + memory->recalled_count; other++) {
        const float distance = energy - 2 * fabsf(cabc_path_dot(space, path, &other->path)) +
                               cabc_path_dot(space, &other->path, &other->path);
        const float variance = 1 / precision + 1 / memory->path[other->index].precision;
        if (!other->is_taken && distance < least &&
            distance < MOST_CHANGE * energy + dimensions * variance) {
            least = distance;
            nearest = other;
        }
    }
    if (nearest != NULL) {
        nearest->is_taken = true;
    }
    return nearest;
}

/* Frees the least useful entry. A weak tag's path takes some packets to be confirmed, so a recent
 * one is spared. */
static size_t evict(struct cabc_path_memory *memory)
{
    const uint64_t confirmation_packets = 1000;
    size_t oldest = 0;
    uint64_t oldest_time = UINT64_MAX;
    for (size_t i = 0; i < CABC_REMEMBERED_PATHS; i++) {
        const struct cabc_remembered_path *path = &memory->path[i];
        const uint64_t time =
            path->seen_at == memory->packets
                ? UINT64_MAX
                : CABC_MAX(path->seen_at,
                           path->confirmed_at > 0 ? path->confirmed_at + confirmation_packets : 0);
        if (time < oldest_time) {
            oldest = i;
            oldest_time = time;
        }
    }
    memset(&memory->path[oldest], 0, sizeof memory->path[oldest]);
    return oldest;
}

/* Moves a remembered spectrum toward one of the packet in hand, by `share`. */
static void blend(const struct cabc_path_space *space, const struct cabc_recalled_path *recalled,
                  const struct cabc_path *spectrum, float share, struct cabc_path *remembered)
{
    cabc_path_scale(space, remembered, 1 - share, remembered);
    if (recalled == NULL) {
        cabc_path_add(space, spectrum, share, remembered);
        return;
    }
    const float complex *factor = recalled->alignment.factor;
    for (size_t first = 0; first < space->width; first += CABC_DELAYS) {
        space->kernels->add_product(spectrum->at + first, factor, share / cabc_power(factor[0]),
                                    CABC_DELAYS, remembered->at + first);
    }
}

size_t cabc_path_memory_learn(struct cabc_path_memory *memory, const struct cabc_path_space *space,
                              const struct cabc_recalled_path *recalled,
                              const struct cabc_path *path, float precision, float level)
{
    const size_t index = recalled != NULL ? recalled->index : evict(memory);
    struct cabc_remembered_path *remembered = &memory->path[index];
    const float wanted = CABC_MAX(WANTED_SNR / (level + CABC_TINY) - precision, 0);
    remembered->links = space->links;
    remembered->precision = CABC_MIN(remembered->precision, wanted) + precision;
    remembered->seen_at = memory->packets;

    struct cabc_path spectrum;
    const float share = precision / remembered->precision;
    spectrum_of(memory, space, path, &spectrum);
    blend(space, recalled, &spectrum, share, &remembered->tag);
    blend(space, recalled, &memory->signature.spectrum, share, &remembered->direct);
    return index;
}

bool cabc_paths_carry_over(const struct cabc_path_memory *memory,
                           const struct cabc_path_space *from, const struct cabc_path_space *to,
                           const struct cabc_path *paths, size_t count, struct cabc_path *carried)
{
    if (from->links != to->links) {
        return false;
    }
    struct cabc_signature signature;
    take_signature(memory, to, &signature);
    struct cabc_alignment alignment;
    to->path_kernels->align(&signature, &memory->signature.spectrum, &alignment);
    for (size_t i = 0; i < count && alignment.match > SAME_ANTENNAS; i++) {
        spectrum_of(memory, from, &paths[i], &carried[i]);
        path_of(memory, to, &alignment, &carried[i], &carried[i]);
    }
    return alignment.match > SAME_ANTENNAS;
}
