/* Wi-Fi from the simulation straight into a receiver, over several channel draws and in flat
 * memory, scored against what was sent. */
#ifndef CABC_TESTS_TRIAL_H
#define CABC_TESTS_TRIAL_H

#include <cabc/event.h>

/* The start of a trial's settings: DESK "wifi.phy_rate=24". */
#define DESK "conf/desk.cfg "
#define TRIMMED_DESK DESK "channel.tag_late_us=0.6 channel.tag_clock_ppm=50 "

struct trial {
    unsigned draws;  /* of the channel, each with its own seed and a fresh receiver */
    bool eight_bits; /* rounds the samples as a HackRF would */
    bool with_chips; /* scores the tag's raw chips too */
    bool untold;     /* keeps all settings from the receiver but the general ones */
};

#define TRIAL_IDS 256

struct trial_tag_score {
    uint64_t sent; /* in full */
    uint64_t right;
};

struct trial_score {
    uint64_t counts[CABC_COUNTERS];
    uint64_t frames_sent; /* 0 if the source is a recording */
    uint64_t frames_right;
    uint64_t messages_sent; /* in full */
    uint64_t messages_right;
    uint64_t messages_wrong;         /* never sent by that tag, or reported twice */
    uint64_t messages_misattributed; /* of those, the ones that another tag sent */
    struct trial_tag_score by_id[TRIAL_IDS];
    double chip_ber; /* half of the chips of a packet on which no tag was seen count as wrong */
    struct cabc_frame last_frame;         /* without its data */
    struct cabc_tag_message last_message; /* likewise */
};

/* Settings are as for configure(). A frame that passes its FCS, and that our
 * transmitter did not send, fails the test. */
struct trial_score run_trial(struct trial trial, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

static inline double frame_share(struct trial_score score)
{
    return (double)score.frames_right / (double)score.frames_sent;
}

static inline double message_share(struct trial_score score)
{
    return (double)score.messages_right / (double)score.messages_sent;
}

static inline double tag_share(const struct trial_score *score, unsigned id)
{
    return (double)score->by_id[id].right / (double)score->by_id[id].sent;
}

#endif
