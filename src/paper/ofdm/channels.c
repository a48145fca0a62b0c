#include "paper/ofdm/channels.h"

#include <string.h>

/* The least noise, as a share of the signal: what single precision can tell from none. */
static const double LEAST_NOISE = 1e-6;

/* Keeps the fit defined if the tag seems never to move. */
static const float LEAST_STATE_SPREAD = 1e-3f;

/* A weak tag's channel emerges from the noise within this many steps. A clear one needs one: the
 * steps end once the states move by less than this, in mean square. */
static const unsigned MOST_STEPS = 8;
static const float SETTLED = 2e-3f;

/* Fitting noise gains about one for each term of the channel, and rarely this much more. */
static const float LEAST_TAG_EVIDENCE = 8;

void cabc_ofdm_channels_init(struct cabc_ofdm_channels *channels,
                             const struct cabc_ofdm_layout *layout, size_t antennas,
                             size_t spreading, struct cabc_arena *arena)
{
    const struct cabc_ofdm_format *format = &layout->format;
    const size_t values = antennas * format->size;
    *channels = (struct cabc_ofdm_channels){
        .kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
        .format = format,
        .antennas = antennas,
        .values = values,
        .spreading = spreading,
        .measured = cabc_arena_alloc(arena, format->symbols * values, sizeof(float complex)),
        .h_direct = cabc_arena_alloc(arena, values, sizeof(float complex)),
        .h_tag = cabc_arena_alloc(arena, values, sizeof(float complex)),
        .llr = cabc_arena_alloc(arena, format->symbols, sizeof(float)),
        .state = cabc_arena_alloc(arena, 2 * format->symbols, sizeof(float)),
        .moment = cabc_arena_alloc(arena, values, sizeof(float complex)),
        .mean = cabc_arena_alloc(arena, values, sizeof(float complex)),
    };
    if (!arena->failed) {
        cabc_smoother_init(&channels->smoother, format->size, layout->used, cabc_simd_best(),
                           arena);
    }
}

float cabc_ofdm_energy(const struct cabc_ofdm_channels *channels, const float complex *h)
{
    return channels->kernels->real_dot(h, h, channels->values);
}

static void clear(const struct cabc_ofdm_channels *channels, float complex *h)
{
    memset(h, 0, channels->values * sizeof *h);
}

static void add(const struct cabc_ofdm_channels *channels, const float complex *h, float factor,
                float complex *sum)
{
    channels->kernels->add_scaled(h, factor, channels->values, sum);
}

/* Smooths a response that has this share of one measurement's noise; returns the terms kept. */
static size_t smooth(const struct cabc_ofdm_channels *channels, float noise_share, float complex *h)
{
    size_t terms = 0;
    for (size_t m = 0; m < channels->antennas; m++) {
        terms += cabc_smooth(&channels->smoother, noise_share * channels->noise_power,
                             h + m * channels->format->size);
    }
    return terms;
}

/* Takes the mean of the first `count` symbols, and returns their mean energy. */
static double average(const struct cabc_ofdm_channels *channels, size_t count)
{
    clear(channels, channels->mean);
    for (size_t symbol = 0; symbol < count; symbol++) {
        add(channels, cabc_ofdm_measured(channels, symbol), 1 / (float)count, channels->mean);
    }
    /* Runs of symbols are quicker to sum than single ones, and more exact than all at once. */
    const size_t run = 16;
    double energy = 0;
    for (size_t first = 0; first < count; first += run) {
        const float complex *measured = cabc_ofdm_measured(channels, first);
        energy += channels->kernels->real_dot(measured, measured,
                                              CABC_MIN(run, count - first) * channels->values);
    }
    return energy / (double)count;
}

static void set_noise(struct cabc_ofdm_channels *channels, double energy, double unexplained)
{
    channels->noise_power = (float)(fmax(unexplained, LEAST_NOISE * energy + CABC_TINY) /
                                    (double)(channels->antennas * channels->format->used));
}

/* Half the step from the lead to the symbol after it, unsmoothed. */
static void take_tag_from_training(const struct cabc_ofdm_channels *channels)
{
    clear(channels, channels->h_tag);
    for (size_t symbol = 0; symbol < OFDM_TRAINING_SYMBOLS; symbol++) {
        const float weight = symbol < CABC_TAG_LEAD_CHIPS ? 0.5f / CABC_TAG_LEAD_CHIPS : -0.5f;
        add(channels, cabc_ofdm_measured(channels, symbol), weight, channels->h_tag);
    }
}

void cabc_ofdm_train(struct cabc_ofdm_channels *channels, bool with_tag)
{
    const float lead = CABC_TAG_LEAD_CHIPS;
    const double energy = average(channels, CABC_TAG_LEAD_CHIPS);
    set_noise(channels, energy,
              (energy - cabc_ofdm_energy(channels, channels->mean)) * lead / (lead - 1));
    clear(channels, channels->h_tag);
    channels->tag_terms = 0;
    if (with_tag) {
        take_tag_from_training(channels);
        channels->tag_terms = smooth(channels, (1 / lead + 1) / 4, channels->h_tag);
    }
    /* The training's mean state is that of a lead at rest and one symbol that is not. */
    average(channels, OFDM_TRAINING_SYMBOLS);
    memcpy(channels->h_direct, channels->mean, channels->values * sizeof *channels->mean);
    add(channels, channels->h_tag, -(lead - 1) / (lead + 1), channels->h_direct);
    smooth(channels, 1 / lead, channels->h_direct);
}

/* Returns how far the states moved, in mean square. */
static float expect_states(const struct cabc_ofdm_channels *channels)
{
    const struct cabc_kernels *kernels = channels->kernels;
    const size_t symbols = channels->format->symbols;
    const float offset = kernels->real_dot(channels->h_direct, channels->h_tag, channels->values);
    const float scale = 4 / channels->noise_power;
    for (size_t symbol = 0; symbol < symbols; symbol++) {
        const float complex along =
            kernels->dot(cabc_ofdm_measured(channels, symbol), channels->h_tag, channels->values);
        channels->llr[symbol] = scale * (crealf(along) - offset);
    }
    float *fresh = channels->state + symbols;
    cabc_expect_tag_states(channels->llr, symbols, channels->spreading, fresh);
    float moved = 0;
    for (size_t symbol = 0; symbol < symbols; symbol++) {
        moved +=
            (fresh[symbol] - channels->state[symbol]) * (fresh[symbol] - channels->state[symbol]);
        channels->state[symbol] = fresh[symbol];
    }
    return moved / (float)symbols;
}

/* The least-squares channels for the expected states, from measurements of this mean energy. */
static void fit(struct cabc_ofdm_channels *channels, double energy)
{
    const float count = (float)channels->format->symbols;
    float mean_state = 0;
    float mean_square = 0;
    clear(channels, channels->h_tag);
    for (size_t symbol = 0; symbol < channels->format->symbols; symbol++) {
        const float state = channels->state[symbol];
        add(channels, cabc_ofdm_measured(channels, symbol), state / count, channels->h_tag);
        mean_state += state / count;
        mean_square += state * state / count;
    }
    const float spread = fmaxf(1 - mean_state * mean_state, LEAST_STATE_SPREAD);
    add(channels, channels->mean, -mean_state, channels->h_tag);
    channels->kernels->scale(channels->h_tag, 1 / spread, channels->values, channels->h_tag);
    set_noise(channels, energy,
              energy - cabc_ofdm_energy(channels, channels->mean) -
                  spread * cabc_ofdm_energy(channels, channels->h_tag));

    channels->tag_terms = smooth(channels, mean_square / (count * spread), channels->h_tag);
    memcpy(channels->h_direct, channels->mean, channels->values * sizeof *channels->mean);
    add(channels, channels->h_tag, -mean_state, channels->h_direct);
}

void cabc_ofdm_estimate(struct cabc_ofdm_channels *channels, const float *decided_llr,
                        bool with_tag)
{
    const size_t symbols = channels->format->symbols;
    const double energy = average(channels, symbols);
    if (with_tag && channels->tag_terms < channels->antennas) {
        memcpy(channels->h_direct, channels->mean, channels->values * sizeof *channels->mean);
        /* The smoother left nothing of this tag, so start from the training's raw step. */
        take_tag_from_training(channels);
        expect_states(channels);
    } else {
        cabc_expect_tag_states(decided_llr, symbols, channels->spreading, channels->state);
    }
    for (unsigned step = 0; step < MOST_STEPS; step++) {
        fit(channels, energy);
        if (expect_states(channels) < SETTLED) {
            break;
        }
    }
    smooth(channels, 1 / (float)symbols, channels->h_direct);
}

/* A least-squares line through the measurements' angles, against time and subcarrier together. */
double cabc_ofdm_spread_left_rad(const struct cabc_ofdm_channels *channels)
{
    const struct cabc_ofdm_format *format = channels->format;
    const double count = (double)format->symbols;
    const float complex *const paths[] = {channels->h_direct, channels->h_tag};
    double power = CABC_TINY;
    double centre = 0;
    double spread = 0;
    double turn = 0;
    double spread_turn = 0;
    for (size_t path = 0; path < CABC_COUNT_OF(paths); path++) {
        clear(channels, channels->moment);
        for (size_t symbol = 0; symbol < format->symbols; symbol++) {
            const float time = (float)((double)symbol - (count - 1) / 2);
            add(channels, cabc_ofdm_measured(channels, symbol),
                path == 0 ? time : time * channels->state[symbol], channels->moment);
        }
        for (size_t i = 0; i < channels->values; i++) {
            const double k = cabc_ofdm_subcarrier(format, i % format->size);
            const double across = cimagf(channels->moment[i] * conjf(paths[path][i]));
            power += cabc_power(paths[path][i]);
            centre += k * cabc_power(paths[path][i]);
            spread += k * k * cabc_power(paths[path][i]);
            turn += across;
            spread_turn += k * across;
        }
    }
    const double time_squares = count * (count * count - 1) / 12;
    return (spread_turn - turn * centre / power) /
           (time_squares * (spread - centre * centre / power + power));
}

bool cabc_ofdm_decide_tag_present(struct cabc_ofdm_channels *channels)
{
    const size_t symbols = channels->format->symbols;
    const double evidence =
        cabc_tag_likelihood(channels->llr, symbols, channels->spreading) -
        (double)symbols * cabc_ofdm_energy(channels, channels->h_tag) / channels->noise_power;
    if (evidence < LEAST_TAG_EVIDENCE + (double)channels->tag_terms) {
        clear(channels, channels->h_tag);
        return false;
    }
    if (cabc_lead_llr(channels->llr) < 0) {
        channels->kernels->scale(channels->h_tag, -1, channels->values, channels->h_tag);
        expect_states(channels);
    }
    return true;
}
