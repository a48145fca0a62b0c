#include "wifi/ofdm/headers.h"

#include "wifi/format/signal_fields.h"
#include "wifi/ofdm/backscatter/two_step_ml.h"
#include "wifi/ofdm/symbols/equaliser.h"
#include "wifi/ofdm/symbols/fft.h"
#include "wifi/ofdm/symbols/pilots.h"
#include "wifi/ofdm/symbols/training.h"

enum {
    BINS = PPDU_LEGACY_BINS,
    AFTER_L_SIG = PPDU_L_SIG_SYMBOL + 1,
};

/* The one or two symbols of a field. */
struct field {
    struct cabc_ppdu_points points[2];
    float complex values[2][BINS];
    bool in_quadrature[2];
};

static void keep(const struct cabc_ml_decision *decision, size_t place, struct field *field)
{
    memcpy(field->values[place], decision->points.values, sizeof field->values[place]);
    field->points[place] = decision->points;
    field->points[place].values = field->values[place];
}

/* Detects a symbol of BPSK, on whichever axis fits better. */
static void read_symbol(struct cabc_two_step_ml *ml, size_t symbol, size_t place,
                        struct field *field)
{
    const struct cabc_ml_decision plain = cabc_two_step_ml_detect(ml, symbol, 1);
    keep(&plain, place, field);
    const struct cabc_ml_decision turned = cabc_two_step_ml_detect(ml, symbol, I);
    field->in_quadrature[place] = turned.score > plain.score;
    if (field->in_quadrature[place]) {
        keep(&turned, place, field);
    }
    cabc_two_step_ml_accept(ml, symbol, field->in_quadrature[place] ? &turned : &plain);
}

static uint64_t decode(const struct cabc_two_step_ml *ml, enum cabc_ppdu_field name,
                       const struct field *field)
{
    return cabc_ppdu_decode_header(ml->packet->tools->codec, name, field->points);
}

/* Leaves the layout of a packet of which only the format is known. */
static bool name_only(enum cabc_ppdu_format format, enum cabc_ppdu_obstacle obstacle,
                      struct cabc_ppdu_layout *layout)
{
    cabc_ppdu_lay_out_headers(format, layout);
    layout->obstacle = obstacle;
    return true;
}

static bool read_he(struct cabc_two_step_ml *ml, struct cabc_ppdu_headers *headers)
{
    struct cabc_wifi_packet *packet = ml->packet;
    struct field sig_a;
    cabc_ppdu_lay_out_headers(PPDU_HE, &packet->layout);
    cabc_wifi_fft_symbols(packet, AFTER_L_SIG + 2, AFTER_L_SIG + 3, 0);
    cabc_wifi_train_he_edges(packet);
    cabc_two_step_ml_begin(ml, packet, &packet->legacy, CABC_BPSK);
    ml->belief *= packet->symbol[AFTER_L_SIG].gain;
    read_symbol(ml, AFTER_L_SIG + 1, 0, &sig_a);
    read_symbol(ml, AFTER_L_SIG + 2, 1, &sig_a);
    headers->sig_a = decode(ml, PPDU_HE_SIG_A, &sig_a);
    return cabc_ppdu_read_headers(PPDU_HE, headers, &packet->layout) ||
           name_only(PPDU_HE, PPDU_LATER_FORMAT, &packet->layout);
}

/* L-SIG said 6 Mb/s, as every later format makes it say. */
static bool read_later(struct cabc_two_step_ml *ml, struct cabc_ppdu_headers *headers)
{
    struct cabc_ppdu_layout *layout = &ml->packet->layout;
    struct field next;
    read_symbol(ml, AFTER_L_SIG, 0, &next);
    if (!next.in_quadrature[0] && decode(ml, PPDU_RL_SIG, &next) == headers->l_sig) {
        return read_he(ml, headers);
    }
    read_symbol(ml, AFTER_L_SIG + 1, 1, &next);
    if (next.in_quadrature[0] || next.in_quadrature[1]) {
        const enum cabc_ppdu_format format = next.in_quadrature[0] ? PPDU_HT : PPDU_VHT;
        headers->sig_a = decode(ml, format == PPDU_HT ? PPDU_HT_SIG : PPDU_VHT_SIG_A, &next);
        if (next.in_quadrature[1] || cabc_ppdu_sig_a_ok(format, headers->sig_a)) {
            return cabc_ppdu_read_headers(format, headers, layout);
        }
    }
    return cabc_ppdu_read_headers(PPDU_LEGACY, headers, layout);
}

bool cabc_wifi_read_headers(struct cabc_wifi_packet *packet, bool ignores_tag)
{
    struct cabc_ppdu_layout *layout = &packet->layout;
    cabc_ppdu_lay_out_headers(PPDU_HT, layout); /* all formats have these symbols and pilots */
    cabc_wifi_train_legacy(packet);
    if (ignores_tag) {
        cabc_response_clear(&packet->legacy, &packet->legacy.tag);
    }
    struct cabc_two_step_ml ml;
    struct field first;
    cabc_two_step_ml_begin(&ml, packet, &packet->legacy, CABC_BPSK);
    read_symbol(&ml, PPDU_L_SIG_SYMBOL, 0, &first);
    if (first.in_quadrature[0]) {
        read_symbol(&ml, AFTER_L_SIG, 1, &first);
        return cabc_ppdu_sig_a_ok(PPDU_HT, decode(&ml, PPDU_HT_SIG, &first)) &&
               name_only(PPDU_HT, PPDU_GREENFIELD, layout);
    }
    struct cabc_ppdu_headers headers = {.l_sig = decode(&ml, PPDU_L_SIG, &first)};
    return cabc_ppdu_l_sig_ok(headers.l_sig) &&
           (cabc_ppdu_may_be_later(headers.l_sig)
                ? read_later(&ml, &headers)
                : cabc_ppdu_read_headers(PPDU_LEGACY, &headers, layout));
}

/* All streams send the same, so it takes the sum of their responses. */
void cabc_wifi_read_sig_b(struct cabc_wifi_packet *packet)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const size_t symbol = packet->layout.first_data - 1;
    const size_t size = channel->antennas * BINS;
    float complex h[CABC_MAX_ANTENNAS * BINS] = {0};
    float complex weights[CABC_MAX_ANTENNAS * BINS];
    float complex values[BINS];
    float gain[BINS];
    for (size_t s = 0; s < channel->streams; s++) {
        channel->kernels->add_scaled(channel->direct.at + s * size, 1, size, h);
    }
    const struct cabc_symbol_kernels *kernels = packet->tools->symbol_kernels;
    kernels->weigh(h, &(struct cabc_extent){BINS, channel->antennas, 1}, 0, weights, gain);
    kernels->combine(cabc_wifi_spectra(packet, symbol), weights, BINS, channel->antennas, values);

    struct cabc_ppdu_points points = {.values = values, .rotation = 1, .gain = gain};
    const float mean_gain =
        cabc_response_energy(channel, &channel->direct) / (float)channel->tones->used;
    cabc_wifi_scale_soft_bits(mean_gain, channel->noise_power, CABC_BPSK, &points);
    packet->layout.headers.sig_b =
        cabc_ppdu_decode_header(packet->tools->codec, PPDU_VHT_SIG_B, &points);
}
