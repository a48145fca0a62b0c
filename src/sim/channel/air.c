#include "sim/channel/air.h"

#include "sim/channel/amplifier.h"
#include "sim/channel/oscillator.h"

#include <string.h>

enum {
    /* Moving paths are updated so often that their steps stay 60 dB down at walking speed. */
    MOVING_SAMPLES = 256,
    /* Each signal is kept with so much of its past, which no filter and its latency exceed. */
    PAST = CABC_MAX_TAPS + 32,
    FILTER_STEP = 32, /* of the correlation kernel */
};

/* Conjugated and in reverse, for the correlation kernel. */
struct filter {
    float complex taps[CABC_MAX_TAPS];
};

struct tag_filters {
    struct filter to_tag[CABC_MAX_ANTENNAS];
    struct filter from_tag[CABC_MAX_ANTENNAS];
    float complex reflected_before[CABC_MAX_TAPS];
    bool ringing; /* whether those may hold anything */
};

struct cabc_air {
    const struct cabc_kernels *kernels;
    struct cabc_paths paths;
    struct cabc_amplifier amplifier;
    struct cabc_oscillator oscillator;
    struct cabc_draws packet_draws;
    double rate_hz;
    double loss;
    double saturation_power; /* of all the antennas together; 0 for linear amplifiers */
    bool moving;
    bool coherent;     /* whether the carrier keeps its phase from packet to packet */
    bool hears_source; /* as in the paper's model, where a tag's detector has no channel */

    /* The filters of one transmitter, at one time. */
    unsigned transmitter;
    size_t antennas;                                            /* that send */
    struct filter direct[CABC_MAX_ANTENNAS][CABC_MAX_ANTENNAS]; /* with the tags at rest */
    struct tag_filters *tags;

    size_t count;   /* of the piece */
    uint64_t quiet; /* silent samples before it */
    bool idle;      /* whether it is silent, and every echo has died */
    bool lost;      /* the packet under way */
    float complex sent[CABC_MAX_ANTENNAS][PAST + CABC_SEGMENT_SAMPLES];
    size_t incident_tag; /* whose signal this is, or SIZE_MAX */
    float complex incident[CABC_SEGMENT_SAMPLES];
    float complex reflected[PAST + CABC_SEGMENT_SAMPLES];
    float complex received[CABC_MAX_ANTENNAS][CABC_SEGMENT_SAMPLES];
    float complex carrier[PAST + CABC_SEGMENT_SAMPLES];
};

static void load_filter(struct filter *filter, const struct cabc_multipath *multipath,
                        const struct cabc_profile *profile, float gain, uint64_t position)
{
    float complex taps[CABC_MAX_TAPS];
    cabc_multipath_taps(multipath, profile, position, taps);
    for (size_t i = 0; i < profile->taps; i++) {
        filter->taps[i] = gain * conjf(taps[profile->taps - 1 - i]);
    }
}

/* A resting tag is just another echo, and costs nothing once it is part of the direct filter. What
 * lies outside that filter is the far tail of two sincs. */
static void add_resting_tag(struct cabc_air *air, size_t tag, size_t a, size_t m)
{
    const struct cabc_paths *paths = &air->paths;
    const float complex *to_tag = air->tags[tag].to_tag[a].taps;
    const float complex *from_tag = air->tags[tag].from_tag[m].taps;
    const size_t skipped = paths->backward.taps - 1 - paths->backward.latency;
    for (size_t j = 0; j < paths->backward.taps; j++) {
        const float complex onward = conjf(paths->tags[tag].mean + 1) * from_tag[j];
        const size_t end = CABC_MIN(paths->forward.taps, paths->forward.taps + skipped - j);
        for (size_t i = skipped - CABC_MIN(j, skipped); i < end; i++) {
            air->direct[a][m].taps[i + j - skipped] += to_tag[i] * onward;
        }
    }
}

static void load_tag_filters(struct cabc_air *air, size_t tag, uint64_t position)
{
    const struct cabc_paths *paths = &air->paths;
    const struct cabc_incident_paths *incident = &paths->tags[tag].incident[air->transmitter];
    struct tag_filters *filters = &air->tags[tag];
    for (size_t a = 0; a < air->antennas; a++) {
        load_filter(&filters->to_tag[a], &incident->to_tag[a], &paths->forward, 1, position);
    }
    for (size_t m = 0; m < paths->receive_antennas; m++) {
        load_filter(&filters->from_tag[m], &paths->tags[tag].from_tag[m], &paths->backward,
                    incident->gain[air->antennas - 1][m], position);
        for (size_t a = 0; a < air->antennas; a++) {
            add_resting_tag(air, tag, a, m);
        }
    }
}

static void load_filters(struct cabc_air *air, uint64_t position)
{
    const struct cabc_paths *paths = &air->paths;
    const struct cabc_transmitter_paths *own = &paths->transmitters[air->transmitter];
    air->oscillator.offset_rad = 2 * CABC_PI * own->cfo_hz / air->rate_hz;
    for (size_t a = 0; a < air->antennas; a++) {
        for (size_t m = 0; m < paths->receive_antennas; m++) {
            load_filter(&air->direct[a][m], &own->direct[a][m], &paths->forward, 1, position);
        }
    }
    for (size_t tag = 0; tag < paths->tag_count; tag++) {
        load_tag_filters(air, tag, position);
    }
}

struct cabc_air *cabc_air_create(const struct cabc_config *config,
                                 const struct cabc_source_info *source,
                                 const struct cabc_reflector *reflectors, size_t tag_count,
                                 struct cabc_arena *arena, struct cabc_error *error)
{
    const struct cabc_channel_config *channel = &config->channel;
    struct cabc_air *air = cabc_arena_alloc(arena, 1, sizeof *air);
    struct tag_filters *tags = cabc_arena_alloc(arena, tag_count + 1, sizeof *tags);
    if (arena->failed) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    if (cabc_paths_draw(&air->paths, config, source, reflectors, tag_count, arena, error) !=
        CABC_OK) {
        return NULL;
    }
    const double chip_samples =
        source->timing.chip_samples * source->rate_hz / source->timing.rate_hz;
    air->kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best());
    air->oscillator = (struct cabc_oscillator){
        .kernels = air->kernels,
        .draws = cabc_draws_of(config->general.seed, CABC_DRAWS_PHASE_NOISE),
        .step_rad = channel->phase_noise_rad * sqrt(CABC_KERNEL_STEP / chip_samples),
    };
    air->packet_draws = cabc_draws_of(config->general.seed, CABC_DRAWS_PACKETS);
    air->rate_hz = source->rate_hz;
    air->loss = channel->loss;
    air->moving = channel->doppler_hz > 0;
    air->coherent = source->timing.continuous;
    air->hears_source =
        channel->delay_spread_ns == 0 && source->antennas == 1 && config->source.networks == 0;
    air->tags = tags;
    if (cabc_config_given(config, "channel.backoff_db")) {
        air->saturation_power = source->levels.power * cabc_from_db(channel->backoff_db);
        cabc_amplifier_init(&air->amplifier, channel->amplifier_p);
    }
    air->antennas = 1;
    load_filters(air, 0);
    return air;
}

size_t cabc_air_latency(const struct cabc_air *air)
{
    return air->paths.forward.latency;
}

size_t cabc_air_piece_samples(const struct cabc_air *air)
{
    return air->moving ? MOVING_SAMPLES : CABC_SEGMENT_SAMPLES;
}

double cabc_air_cfo_hz(const struct cabc_air *air, unsigned transmitter)
{
    return air->paths.transmitters[transmitter].cfo_hz;
}

/* Filters a piece, which its past precedes, and adds it to `out` unless it is the first term. */
static void convolve(const struct cabc_air *air, const struct filter *filter, size_t taps,
                     const float complex *in, bool first, float complex *out)
{
    const size_t padded = (air->count + FILTER_STEP - 1) / FILTER_STEP * FILTER_STEP;
    float complex term[CABC_SEGMENT_SAMPLES];
    air->kernels->correlate(in - (taps - 1), filter->taps, taps, padded, first ? out : term);
    if (!first) {
        air->kernels->add_scaled(term, 1, padded, out);
    }
}

static void begin_packet(struct cabc_air *air)
{
    const double phase_rad = 2 * CABC_PI * cabc_draw_uniform(&air->packet_draws);
    air->oscillator.phase_rad = air->coherent ? air->oscillator.phase_rad : phase_rad;
    air->lost = cabc_draw_uniform(&air->packet_draws) < air->loss;
}

static void transmit(struct cabc_air *air, const struct cabc_segment *piece, size_t antenna)
{
    float complex *sent = air->sent[antenna] + PAST;
    if (piece->samples == NULL) {
        memset(sent, 0, piece->count * sizeof *sent);
    } else if (air->saturation_power > 0) {
        cabc_amplify(&air->amplifier, air->saturation_power / (double)air->antennas,
                     piece->samples + antenna * piece->stride, piece->count, sent);
    } else {
        memcpy(sent, piece->samples + antenna * piece->stride, piece->count * sizeof *sent);
    }
}

void cabc_air_send(struct cabc_air *air, const struct cabc_segment *piece)
{
    const struct cabc_paths *paths = &air->paths;
    const bool silent = piece->samples == NULL;
    air->count = piece->count;
    air->idle = silent && air->quiet >= paths->forward.taps + paths->backward.taps;
    air->quiet = silent ? air->quiet + piece->count : 0;
    air->incident_tag = SIZE_MAX;
    if (air->idle) {
        return;
    }
    if (piece->frames != NULL) {
        begin_packet(air);
    }
    if (!silent && (air->moving || piece->transmitter != air->transmitter ||
                    piece->antennas != air->antennas)) {
        air->transmitter = piece->transmitter;
        air->antennas = piece->antennas;
        load_filters(air, piece->position);
    }
    for (size_t a = 0; a < air->antennas; a++) {
        transmit(air, piece, a);
        for (size_t m = 0; m < paths->receive_antennas; m++) {
            convolve(air, &air->direct[a][m], paths->forward.taps,
                     air->sent[a] + PAST - paths->backward.latency, a == 0, air->received[m]);
        }
    }
}

static const float complex *reach_tag(struct cabc_air *air, size_t tag)
{
    for (size_t a = 0; a < air->antennas && air->incident_tag != tag; a++) {
        convolve(air, &air->tags[tag].to_tag[a], air->paths.forward.taps, air->sent[a] + PAST,
                 a == 0, air->incident);
    }
    air->incident_tag = tag;
    return air->incident;
}

const float complex *cabc_air_incident(struct cabc_air *air, size_t tag)
{
    return air->idle ? NULL : air->hears_source ? air->sent[0] + PAST : reach_tag(air, tag);
}

/* Adds what the tag reflects beyond its resting state. */
void cabc_air_reflect(struct cabc_air *air, size_t tag, const int8_t *states)
{
    struct tag_filters *filters = &air->tags[tag];
    const bool switched = !air->idle && memchr(states, -1, air->count) != NULL;
    if (air->idle || !(switched || filters->ringing)) {
        return;
    }
    const size_t taps = air->paths.backward.taps;
    const float complex *incident = reach_tag(air, tag);
    float complex *reflected = air->reflected + PAST;
    memcpy(reflected - taps, filters->reflected_before, taps * sizeof *reflected);
    for (size_t i = 0; i < air->count; i++) {
        reflected[i] = incident[i] * (float)(states[i] - 1);
    }
    memcpy(filters->reflected_before, reflected + air->count - taps, taps * sizeof *reflected);
    filters->ringing = switched || air->count < taps;
    for (size_t m = 0; m < air->paths.receive_antennas; m++) {
        convolve(air, &filters->from_tag[m], taps, reflected, false, air->received[m]);
    }
}

static void keep_past(const struct cabc_air *air, float complex *signal)
{
    memmove(signal, signal + air->count, PAST * sizeof *signal);
}

bool cabc_air_receive(struct cabc_air *air, float complex *const *out)
{
    const size_t padded = cabc_whole_steps(air->count);
    if (air->idle) {
        cabc_oscillator_skip(&air->oscillator, air->count);
        return false;
    }
    float complex *carrier = air->carrier + PAST;
    cabc_oscillator_run(&air->oscillator, air->count, carrier);
    if (air->lost) {
        memset(carrier, 0, padded * sizeof *carrier);
    }
    for (size_t m = 0; m < air->paths.receive_antennas; m++) {
        air->kernels->multiply(air->received[m], carrier - 2 * cabc_air_latency(air), padded,
                               out[m]);
    }
    keep_past(air, air->carrier);
    for (size_t a = 0; a < air->antennas; a++) {
        keep_past(air, air->sent[a]);
    }
    return true;
}
