#include "core/schedule.h"

enum {
    /* A copy takes one of the next six packets, which is fair to one, two or three networks. */
    PACKET_CHOICES = 6,
    /* A receiver takes a copy for a repeat only within about a second of the one before. */
    LONGEST_WINDOW_MS = 800,
    /* The first message comes soon, yet tags that were switched on together fall out of step. */
    LONGEST_START_MS = 2000,
};

/* A number from 0 to `limit` - 1: a counter, through the finaliser of MurmurHash3. A linear
 * generator would keep the choices of neighbouring ids related. */
static int32_t draw(struct cabc_tag_schedule *schedule, int32_t limit)
{
    uint32_t bits = schedule->random += 0x9e3779b9;
    bits = (bits ^ bits >> 16) * 0x85ebca6b;
    bits = (bits ^ bits >> 13) * 0xc2b2ae35;
    return limit > 0 ? (int32_t)((bits ^ bits >> 16) % (uint32_t)limit) : 0;
}

/* Messages are half an interval apart at the least, and the copies must fit in between. */
static int16_t whole_window_ms(const struct cabc_tag_schedule *schedule)
{
    const int32_t half = schedule->interval_ms / 2;
    return (int16_t)(half < LONGEST_WINDOW_MS ? half : LONGEST_WINDOW_MS);
}

static void choose_packet(struct cabc_tag_schedule *schedule)
{
    schedule->skips = schedule->window_ms > 0 ? (uint8_t)draw(schedule, PACKET_CHOICES) : 0;
    schedule->activity = schedule->skips > 0 ? CABC_TAG_SKIPPING : CABC_TAG_SENDING;
}

static void wake_if_due(struct cabc_tag_schedule *schedule)
{
    if (schedule->activity == CABC_TAG_ASLEEP && schedule->wake_ms <= 0) {
        schedule->activity = CABC_TAG_DUE;
    } else if (schedule->activity == CABC_TAG_PAUSED &&
               (schedule->wake_ms <= 0 || schedule->window_ms <= 0)) {
        choose_packet(schedule);
    } else if (schedule->activity == CABC_TAG_SKIPPING && schedule->window_ms <= 0) {
        schedule->activity = CABC_TAG_SENDING;
    }
}

void cabc_tag_schedule_start(struct cabc_tag_schedule *schedule, int32_t interval_ms,
                             uint8_t repeats, uint8_t id, uint16_t seq)
{
    *schedule = (struct cabc_tag_schedule){
        .activity = interval_ms > 0 ? CABC_TAG_ASLEEP : CABC_TAG_SENDING,
        .repeats = repeats,
        .interval_ms = interval_ms,
        .random = (uint32_t)id << 24 | seq,
    };
    schedule->wake_ms =
        draw(schedule, interval_ms < LONGEST_START_MS ? interval_ms : LONGEST_START_MS);
    schedule->nominal_ms = schedule->wake_ms;
}

void cabc_tag_schedule_tick(struct cabc_tag_schedule *schedule)
{
    if (schedule->wake_ms > 0) {
        schedule->wake_ms -= CABC_TAG_TICK_MS;
    }
    if (schedule->window_ms > 0) {
        schedule->window_ms -= CABC_TAG_TICK_MS;
    }
    if (schedule->nominal_ms > -schedule->interval_ms) {
        schedule->nominal_ms -= CABC_TAG_TICK_MS;
    }
    wake_if_due(schedule);
}

/* After a long wait for packets or for a message, the missed turns are not made up for. */
void cabc_tag_schedule_message_ready(struct cabc_tag_schedule *schedule)
{
    if (schedule->activity != CABC_TAG_DUE) {
        return;
    }
    if (schedule->nominal_ms < -schedule->interval_ms / 2) {
        schedule->nominal_ms = 0;
    }
    schedule->nominal_ms += schedule->interval_ms;
    schedule->window_ms = whole_window_ms(schedule);
    choose_packet(schedule);
}

void cabc_tag_schedule_packet_passed(struct cabc_tag_schedule *schedule)
{
    if (schedule->activity == CABC_TAG_SKIPPING && --schedule->skips == 0) {
        schedule->activity = CABC_TAG_SENDING;
    }
}

/* Each message is shifted by up to a quarter of the interval either way, so that two tags which
 * collided once need not collide again. */
void cabc_tag_schedule_copy_sent(struct cabc_tag_schedule *schedule, bool was_last)
{
    if (schedule->interval_ms == 0) {
        return;
    }
    if (was_last) {
        schedule->activity = CABC_TAG_ASLEEP;
        schedule->wake_ms = schedule->nominal_ms - schedule->interval_ms / 4 +
                            draw(schedule, schedule->interval_ms / 2);
    } else {
        schedule->activity = CABC_TAG_PAUSED;
        schedule->wake_ms = draw(schedule, whole_window_ms(schedule) / (1 + schedule->repeats));
    }
    wake_if_due(schedule);
}
