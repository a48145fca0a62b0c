#include "sim/channel/propagation.h"

#include "sim/channel/amplifier.h"
#include "sim/channel/oscillator.h"

#include <string.h>

enum {
    /* Samples between updates of moving paths. At walking speed, each step is 60 dB down. */
    MOVING_SAMPLES = 256,
    /* Samples kept before each piece: more than any filter and its latency. */
    HISTORY = CABC_MAX_TAPS + 32,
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

struct cabc_propagation {
    const struct cabc_kernels *kernels;
    struct cabc_paths paths;
    struct cabc_amplifier amplifier;
    struct cabc_oscillator oscillator;
    struct cabc_draws packet_draws;
    double rate_hz;
    double loss;
    double saturation_power; /* of all the antennas together; 0 for linear amplifiers */
    bool moving;
    bool coherent;       /* whether the carrier keeps its phase from packet to packet */
    bool ideal_detector; /* as in the paper's model, where a tag's detector has no channel */

    /* The filters of one transmitter, at one time. */
    unsigned transmitter;
    size_t antennas;                                            /* that send */
    struct filter direct[CABC_MAX_ANTENNAS][CABC_MAX_ANTENNAS]; /* with the tags at rest */
    struct tag_filters *tags;

    size_t count;   /* of the piece */
    uint64_t quiet; /* silent samples before it */
    bool idle;      /* whether it is silent, and every echo has died */
    bool lost;      /* the packet under way */
    float complex sent[CABC_MAX_ANTENNAS][HISTORY + CABC_SEGMENT_SAMPLES];
    size_t incident_tag; /* whose signal this is, or SIZE_MAX */
    float complex incident[CABC_SEGMENT_SAMPLES];
    float complex reflected[HISTORY + CABC_SEGMENT_SAMPLES];
    float complex received[CABC_MAX_ANTENNAS][CABC_SEGMENT_SAMPLES];
    float complex carrier[HISTORY + CABC_SEGMENT_SAMPLES];
};

static void set_filter(struct filter *filter, const struct cabc_multipath *multipath,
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
static void add_resting_tag(struct cabc_propagation *link, size_t tag, size_t a, size_t m)
{
    const struct cabc_paths *paths = &link->paths;
    const float complex *to_tag = link->tags[tag].to_tag[a].taps;
    const float complex *from_tag = link->tags[tag].from_tag[m].taps;
    const size_t skipped = paths->backscatter.taps - 1 - paths->backscatter.latency;
    for (size_t j = 0; j < paths->backscatter.taps; j++) {
        const float complex onward = conjf(paths->tags[tag].mean + 1) * from_tag[j];
        const size_t end = CABC_MIN(paths->forward.taps, paths->forward.taps + skipped - j);
        for (size_t i = skipped - CABC_MIN(j, skipped); i < end; i++) {
            link->direct[a][m].taps[i + j - skipped] += to_tag[i] * onward;
        }
    }
}

static void update_tag_filters(struct cabc_propagation *link, size_t tag, uint64_t position)
{
    const struct cabc_paths *paths = &link->paths;
    const struct cabc_incident_paths *incident = &paths->tags[tag].incident[link->transmitter];
    struct tag_filters *filters = &link->tags[tag];
    for (size_t a = 0; a < link->antennas; a++) {
        set_filter(&filters->to_tag[a], &incident->to_tag[a], &paths->forward, 1, position);
    }
    for (size_t m = 0; m < paths->receive_antennas; m++) {
        set_filter(&filters->from_tag[m], &paths->tags[tag].from_tag[m], &paths->backscatter,
                   incident->gain[link->antennas - 1][m], position);
        for (size_t a = 0; a < link->antennas; a++) {
            add_resting_tag(link, tag, a, m);
        }
    }
}

static void update_filters(struct cabc_propagation *link, uint64_t position)
{
    const struct cabc_paths *paths = &link->paths;
    const struct cabc_transmitter_paths *own = &paths->transmitters[link->transmitter];
    link->oscillator.offset_rad = 2 * CABC_PI * own->cfo_hz / link->rate_hz;
    for (size_t a = 0; a < link->antennas; a++) {
        for (size_t m = 0; m < paths->receive_antennas; m++) {
            set_filter(&link->direct[a][m], &own->direct[a][m], &paths->forward, 1, position);
        }
    }
    for (size_t tag = 0; tag < paths->tag_count; tag++) {
        update_tag_filters(link, tag, position);
    }
}

struct cabc_propagation *cabc_propagation_create(const struct cabc_config *config,
                                                 const struct cabc_source_info *source,
                                                 const struct cabc_reflector *reflectors,
                                                 size_t tag_count, struct cabc_arena *arena,
                                                 struct cabc_error *error)
{
    const struct cabc_channel_config *channel = &config->channel;
    struct cabc_propagation *link = cabc_arena_alloc(arena, 1, sizeof *link);
    struct tag_filters *tags = cabc_arena_alloc(arena, tag_count + 1, sizeof *tags);
    if (arena->failed) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    if (cabc_paths_draw(&link->paths, config, source, reflectors, tag_count, arena, error) !=
        CABC_OK) {
        return NULL;
    }
    link->kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best());
    link->oscillator = (struct cabc_oscillator){
        .kernels = link->kernels,
        .draws = cabc_draws_of(config->general.seed, CABC_DRAWS_PHASE_NOISE),
        .step_rad = channel->phase_noise_rad * sqrt(CABC_KERNEL_STEP / cabc_chip_samples(source)),
    };
    link->packet_draws = cabc_draws_of(config->general.seed, CABC_DRAWS_PACKETS);
    link->rate_hz = source->rate_hz;
    link->loss = channel->loss;
    link->moving = channel->doppler_hz > 0;
    link->coherent = source->timing.continuous;
    link->ideal_detector =
        channel->delay_spread_ns == 0 && source->antennas == 1 && config->source.networks == 0;
    link->tags = tags;
    if (cabc_config_given(config, "channel.backoff_db")) {
        link->saturation_power = source->levels.power * cabc_from_db(channel->backoff_db);
        cabc_amplifier_init(&link->amplifier, channel->amplifier_p);
    }
    link->antennas = 1;
    update_filters(link, 0);
    return link;
}

size_t cabc_propagation_latency(const struct cabc_propagation *link)
{
    return link->paths.forward.latency;
}

size_t cabc_propagation_piece_samples(const struct cabc_propagation *link)
{
    return link->moving ? MOVING_SAMPLES : CABC_SEGMENT_SAMPLES;
}

double cabc_propagation_cfo_hz(const struct cabc_propagation *link, unsigned transmitter)
{
    return link->paths.transmitters[transmitter].cfo_hz;
}

/* Filters a piece, which its history precedes, and adds it to `out` unless it is the first term. */
static void convolve(const struct cabc_propagation *link, const struct filter *filter, size_t taps,
                     const float complex *in, bool first, float complex *out)
{
    const size_t padded = (link->count + FILTER_STEP - 1) / FILTER_STEP * FILTER_STEP;
    float complex term[CABC_SEGMENT_SAMPLES];
    link->kernels->correlate(in - (taps - 1), filter->taps, taps, padded, first ? out : term);
    if (!first) {
        link->kernels->add_scaled(term, 1, padded, out);
    }
}

static void begin_packet(struct cabc_propagation *link)
{
    const double phase_rad = 2 * CABC_PI * cabc_draw_uniform(&link->packet_draws);
    link->oscillator.phase_rad = link->coherent ? link->oscillator.phase_rad : phase_rad;
    link->lost = cabc_draw_uniform(&link->packet_draws) < link->loss;
}

static void transmit(struct cabc_propagation *link, const struct cabc_source_segment *piece,
                     size_t antenna)
{
    float complex *sent = link->sent[antenna] + HISTORY;
    if (piece->samples == NULL) {
        memset(sent, 0, piece->count * sizeof *sent);
    } else if (link->saturation_power > 0) {
        cabc_amplify(&link->amplifier, link->saturation_power / (double)link->antennas,
                     piece->samples + antenna * piece->stride, piece->count, sent);
    } else {
        memcpy(sent, piece->samples + antenna * piece->stride, piece->count * sizeof *sent);
    }
}

void cabc_propagation_send(struct cabc_propagation *link, const struct cabc_source_segment *piece)
{
    const struct cabc_paths *paths = &link->paths;
    const bool silent = piece->samples == NULL;
    link->count = piece->count;
    link->idle = silent && link->quiet >= paths->forward.taps + paths->backscatter.taps;
    link->quiet = silent ? link->quiet + piece->count : 0;
    link->incident_tag = SIZE_MAX;
    if (link->idle) {
        return;
    }
    if (piece->frames != NULL) {
        begin_packet(link);
    }
    if (!silent && (link->moving || piece->transmitter != link->transmitter ||
                    piece->antennas != link->antennas)) {
        link->transmitter = piece->transmitter;
        link->antennas = piece->antennas;
        update_filters(link, piece->position);
    }
    for (size_t a = 0; a < link->antennas; a++) {
        transmit(link, piece, a);
        for (size_t m = 0; m < paths->receive_antennas; m++) {
            convolve(link, &link->direct[a][m], paths->forward.taps,
                     link->sent[a] + HISTORY - paths->backscatter.latency, a == 0,
                     link->received[m]);
        }
    }
}

static const float complex *reach_tag(struct cabc_propagation *link, size_t tag)
{
    for (size_t a = 0; a < link->antennas && link->incident_tag != tag; a++) {
        convolve(link, &link->tags[tag].to_tag[a], link->paths.forward.taps,
                 link->sent[a] + HISTORY, a == 0, link->incident);
    }
    link->incident_tag = tag;
    return link->incident;
}

const float complex *cabc_propagation_incident(struct cabc_propagation *link, size_t tag)
{
    return link->idle             ? NULL
           : link->ideal_detector ? link->sent[0] + HISTORY
                                  : reach_tag(link, tag);
}

/* Adds what the tag reflects beyond its resting state. */
void cabc_propagation_reflect(struct cabc_propagation *link, size_t tag, const int8_t *states)
{
    struct tag_filters *filters = &link->tags[tag];
    const bool switched = memchr(states, -1, link->count) != NULL;
    if (link->idle || !(switched || filters->ringing)) {
        return;
    }
    const size_t taps = link->paths.backscatter.taps;
    const float complex *incident = reach_tag(link, tag);
    float complex *reflected = link->reflected + HISTORY;
    memcpy(reflected - taps, filters->reflected_before, taps * sizeof *reflected);
    for (size_t i = 0; i < link->count; i++) {
        reflected[i] = incident[i] * (float)(states[i] - 1);
    }
    memcpy(filters->reflected_before, reflected + link->count - taps, taps * sizeof *reflected);
    filters->ringing = switched || link->count < taps;
    for (size_t m = 0; m < link->paths.receive_antennas; m++) {
        convolve(link, &filters->from_tag[m], taps, reflected, false, link->received[m]);
    }
}

static void keep_history(const struct cabc_propagation *link, float complex *signal)
{
    memmove(signal, signal + link->count, HISTORY * sizeof *signal);
}

bool cabc_propagation_receive(struct cabc_propagation *link, float complex *const *out)
{
    const size_t padded = cabc_whole_steps(link->count);
    if (link->idle) {
        cabc_oscillator_skip(&link->oscillator, link->count);
        return false;
    }
    float complex *carrier = link->carrier + HISTORY;
    cabc_oscillator_run(&link->oscillator, link->count, carrier);
    if (link->lost) {
        memset(carrier, 0, padded * sizeof *carrier);
    }
    for (size_t m = 0; m < link->paths.receive_antennas; m++) {
        link->kernels->multiply(link->received[m], carrier - 2 * cabc_propagation_latency(link),
                                padded, out[m]);
    }
    keep_history(link, link->carrier);
    for (size_t a = 0; a < link->antennas; a++) {
        keep_history(link, link->sent[a]);
    }
    return true;
}
