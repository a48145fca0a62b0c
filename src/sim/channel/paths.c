#include "sim/channel/paths.h"

#include <string.h>

/* The greatest carrier offset of each further transmitter, as a share of the channel's width:
 * Wi-Fi's 25 ppm of 2.4 GHz, at each end of the link. */
static const double TRANSMITTER_CFO_SHARE = 0.006;

struct room {
    struct cabc_paths *paths;
    const struct cabc_channel_config *channel;
    const struct cabc_source_info *source;
    int64_t seed;
    double doppler_rad;
};

/* An impulse response, long enough for two channels in a row. */
struct response {
    size_t count;
    float complex taps[2 * CABC_MAX_TAPS];
};

static struct response response_of(const struct cabc_multipath *multipath,
                                   const struct cabc_profile *profile, size_t delay)
{
    struct response response = {.count = delay + profile->taps};
    cabc_multipath_taps(multipath, profile, 0, response.taps + delay);
    return response;
}

static struct response response_through(const struct cabc_paths *paths,
                                        const struct cabc_multipath *to_tag,
                                        const struct cabc_multipath *from_tag)
{
    const struct response first = response_of(to_tag, &paths->forward, 0);
    const struct response second = response_of(from_tag, &paths->backscatter, 0);
    struct response both = {.count = first.count + second.count - 1};
    for (size_t i = 0; i < first.count; i++) {
        for (size_t j = 0; j < second.count; j++) {
            both.taps[i + j] += first.taps[i] * second.taps[j];
        }
    }
    return both;
}

/* The mean of (a * s) conj(b * s) during the packets of the source s. */
static double complex correlate(const struct response *a, const struct response *b,
                                const struct cabc_source_levels *levels)
{
    double complex sum = 0;
    for (size_t i = 0; i < a->count; i++) {
        for (size_t j = 0; j < b->count; j++) {
            const size_t lag = j >= i ? j - i : i - j;
            const double complex source = lag < CABC_MAX_PATHS ? levels->correlation[lag] : 0;
            sum += a->taps[i] * conjf(b->taps[j]) * (j >= i ? source : conj(source));
        }
    }
    return levels->power * sum;
}

static void draw_forward(const struct room *room, struct cabc_multipath *multipath, double power,
                         struct cabc_draws *draws)
{
    cabc_multipath_draw(multipath, &room->paths->forward, room->doppler_rad, draws);
    const struct response drawn = response_of(multipath, &room->paths->forward, 0);
    const double drawn_power = creal(correlate(&drawn, &drawn, &room->source->levels));
    cabc_multipath_scale(multipath, (float)sqrt(power / drawn_power));
}

/* Each pair of a tag and a transmit antenna has its own draws, so that more of either leave the
 * others' paths alone. The direct paths come with the first tag. */
static void draw_pair(const struct room *room, size_t tag, size_t antenna)
{
    const struct cabc_source_info *source = room->source;
    struct cabc_tag_paths *tag_paths = &room->paths->tags[tag];
    struct cabc_draws draws = cabc_draws_of(
        cabc_seed_of_part(room->seed, tag * CABC_MAX_ANTENNAS + antenna), CABC_DRAWS_PATHS);
    for (size_t m = 0; m < CABC_MAX_ANTENNAS && antenna == 0; m++) {
        cabc_multipath_draw(&tag_paths->from_tag[m], &room->paths->backscatter, room->doppler_rad,
                            &draws);
    }
    for (size_t t = 0; t < source->transmitters; t++) {
        struct cabc_transmitter_paths *transmitter = &room->paths->transmitters[t];
        const double power = cabc_from_db(source->level_db[t]);
        const double spread_hz =
            TRANSMITTER_CFO_SHARE * source->timing.rate_hz * (2 * cabc_draw_uniform(&draws) - 1);
        if (tag == 0 && antenna == 0) {
            transmitter->cfo_hz = room->channel->cfo_hz + (t > 0 ? spread_hz : 0);
        }
        /* The envelope detector's threshold is set against the source's own power. */
        draw_forward(room, &tag_paths->incident[t].to_tag[antenna], power * source->levels.power,
                     &draws);
        for (size_t m = 0; m < CABC_MAX_ANTENNAS && tag == 0; m++) {
            draw_forward(room, &transmitter->direct[antenna][m], power, &draws);
            if (room->channel->wired) {
                transmitter->direct[antenna][m].gain[0] =
                    antenna % room->paths->receive_antennas == m
                        ? (float)sqrt(power / source->levels.power)
                        : 0;
            }
        }
    }
}

static void set_level(const struct room *room, struct cabc_tag_paths *tag, size_t m,
                      double level_db)
{
    const struct cabc_paths *paths = room->paths;
    for (size_t t = 0; t < room->source->transmitters; t++) {
        double power = 0;
        for (size_t a = 0; a < paths->transmit_antennas; a++) {
            const struct response through =
                response_through(paths, &tag->incident[t].to_tag[a], &tag->from_tag[m]);
            power += creal(correlate(&through, &through, &room->source->levels));
            const double wanted = cabc_from_db(room->source->level_db[t] + level_db);
            tag->incident[t].gain[a][m] = (float)sqrt(wanted * (double)(a + 1) / power);
        }
    }
}

/* The phase is exact for the first antenna of the first transmitter. */
static void set_phase(const struct room *room, struct cabc_tag_paths *tag, size_t m,
                      double phase_deg)
{
    const struct cabc_paths *paths = room->paths;
    const struct response direct = response_of(&paths->transmitters[0].direct[0][m],
                                               &paths->forward, paths->backscatter.latency);
    const struct response through =
        response_through(paths, &tag->incident[0].to_tag[0], &tag->from_tag[m]);
    const double behind_rad = carg(correlate(&direct, &through, &room->source->levels));
    cabc_multipath_scale(&tag->from_tag[m],
                         cabc_phasor((float)(behind_rad + phase_deg * CABC_PI / 180)));
}

static enum cabc_status choose_profiles(const struct room *room, struct cabc_error *error)
{
    struct cabc_paths *paths = room->paths;
    const double rms_samples = 1e-9 * room->channel->delay_spread_ns * room->source->rate_hz;
    if (rms_samples == 0) {
        cabc_profile_uniform(&paths->forward, (size_t)room->channel->paths);
        cabc_profile_uniform(&paths->backscatter, 1);
        return CABC_OK;
    }
    if (room->channel->paths > 1) {
        return CABC_FAIL(error, CABC_INVALID,
                         "channel.paths and channel.delay_spread_ns are two models of the paths; "
                         "set the first to 1, or the second to 0");
    }
    struct cabc_draws draws = cabc_draws_of(room->seed, CABC_DRAWS_DELAYS);
    if (!cabc_profile_exponential(&paths->forward, rms_samples, &draws) ||
        !cabc_profile_exponential(&paths->backscatter, rms_samples, &draws)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "at %g MS/s these paths outlast %d samples; lower channel.delay_spread_ns",
                         room->source->rate_hz / 1e6, CABC_MAX_TAPS);
    }
    return CABC_OK;
}

enum cabc_status cabc_paths_draw(struct cabc_paths *paths, const struct cabc_config *config,
                                 const struct cabc_source_info *source,
                                 const struct cabc_reflector *reflectors, size_t tag_count,
                                 struct cabc_arena *arena, struct cabc_error *error)
{
    const struct room room = {paths, &config->channel, source, config->general.seed,
                              2 * CABC_PI * config->channel.doppler_hz / source->rate_hz};
    const size_t drawn_tags = CABC_MAX(tag_count, 1);
    paths->transmit_antennas = source->antennas;
    paths->receive_antennas = (size_t)config->general.channels;
    paths->tag_count = tag_count;
    paths->transmitters =
        cabc_arena_alloc(arena, source->transmitters, sizeof *paths->transmitters);
    paths->tags = cabc_arena_alloc(arena, drawn_tags, sizeof *paths->tags);
    for (size_t k = 0; k < drawn_tags && !arena->failed; k++) {
        paths->tags[k].incident =
            cabc_arena_alloc(arena, source->transmitters, sizeof *paths->tags[k].incident);
    }
    if (arena->failed) {
        return CABC_OUT_OF_MEMORY(error);
    }
    if (choose_profiles(&room, error) != CABC_OK) {
        return CABC_INVALID;
    }
    for (size_t k = 0; k < drawn_tags; k++) {
        for (size_t a = 0; a < paths->transmit_antennas; a++) {
            draw_pair(&room, k, a);
        }
    }
    for (size_t k = 0; k < tag_count; k++) {
        paths->tags[k].mean = reflectors[k].mean;
        for (size_t m = 0; m < paths->receive_antennas; m++) {
            set_level(&room, &paths->tags[k], m, reflectors[k].level_db);
            if (!isnan(reflectors[k].phase_deg)) {
                set_phase(&room, &paths->tags[k], m, reflectors[k].phase_deg);
            }
        }
    }
    return CABC_OK;
}
