/* The timed part of the tag: from the detector's rise, through every chip, to its fall, and on to
 * the next rise, which in Wi-Fi may come only 10 us later (a SIFS).
 *
 * Each edge is timed against Timer 1, from the cycle that its capture unit noted for the rise. So
 * neither the interrupt's latency nor the length of a path through the code can move an edge; they
 * only have to fit, and a packet for which they would not is skipped. Interrupts stay off, and this
 * code reads the UART itself.
 *
 * A *target* is the timer's count EDGE_LATENCY cycles before an edge. */
#include "board.h"

#define IO(port) _SFR_IO_ADDR(port)

/* Registers 2 to 13 are kept from the compiler, so that they can be loaded between bursts. */
#define period_0 r2 /* the fraction, then the cycles */
#define period_1 r3
#define period_2 r4
#define period_3 r5
#define shift_0 r6 /* the next symbols, from the top of shift_2 */
#define shift_1 r7
#define shift_2 r8
#define bytes r9 /* left at Z */
#define next_l r10
#define next_h r11
#define fraction_l r12 /* of the target */
#define fraction_h r13

#define bits r17       /* left in the shift registers */
#define chips_left r18 /* in this symbol */
#define level r19      /* of the port at the next edge */
#define target_l r20
#define target_h r21
#define low r22
#define high r23
#define chips_l r24
#define chips_h r25

/* The same registers between bursts. */
#define repeats_left r18
#define block r19
#define blocks_l r24 /* sent, and not yet counted */
#define blocks_h r25

    .set HEADER_BLOCKS, 4
    .set HEADER_BYTES, 2

.macro each operation, list:vararg
    .irp register, \list
        \operation \register
    .endr
.endm

/* Loads two registers from memory, in 4 cycles. */
.macro load_word first, second, address
    lds \first, \address
    lds \second, \address + 1
.endm

/* Makes the timer capture that edge from now on, in 5 cycles. */
.macro capture edge
    ldi low, \edge
    sts TCCR1B, low
    sbi IO(TIFR1), ICF1
.endm

/* Begins the next symbol, in 9 cycles. */
.macro take_bit
    lds chips_left, burst + BURST_SPREADING
    dec bits
    lsl shift_0
    rol shift_1
    rol shift_2
    ldi level, SWITCH_AT_REST
    brcc 9f
    ldi level, SWITCH_FLIPPED
9:
.endm

/* Moves a received byte to the ring at X, in 18 cycles; 19 if the ring is full, 5 without one. */
.macro poll_serial
    lds low, UCSR0A
    sbrs low, RXC0
    rjmp 9f
    in high, IO(SERIAL_ERRORS)
    or high, low
    lds low, UDR0
    st X, low
    inc XL
    lds low, serial_tail
    cp XL, low
    brne 8f
    dec XL
    ori high, 1 << DOR0
8:  out IO(SERIAL_ERRORS), high
9:
.endm

.macro point_at_ring
    lds XL, serial_head
    ldi XH, hi8(serial_ring)
.endm

    .text

/* A received byte only wakes the main loop, so that it holds up a capture as briefly as can be. */
    .global USART_RX_vect
USART_RX_vect:
    push low
    ldi low, (1 << RXEN0) | (1 << TXEN0)
    sts UCSR0B, low
    pop low
    reti

    .global burst_listen
burst_listen:
    load_word period_0, period_1, burst + BURST_PERIOD
    load_word period_2, period_3, burst + BURST_PERIOD + 2
    point_at_ring
    rcall await_quiet_from_now
    sts serial_head, XL
    ret

/* Returns with the detector high and its fall awaited; or, once it has been low for a chip, with
 * its rise awaited and the end of that chip in `target`. T is clear if ICR1 holds the last fall.
 * The quiet is waited out here because a rise during it, if it went unread, would be overwritten by
 * a later one, which would then pass for the start of a packet. */
await_quiet_from_now:
    set
await_quiet:
    sbic IO(PINB), DETECTOR_BIT             /* 2 */
    rjmp is_high
    capture AWAIT_RISE                      /* 5 */
    sbic IO(PINB), DETECTOR_BIT             /* 2 */
    rjmp await_quiet_from_now
    load_word target_l, target_h, ICR1L     /* 4 */
    brtc 1f                                 /* 2 */
    load_word target_l, target_h, TCNT1L
1:  add target_l, period_2                  /* 2 */
    adc target_h, period_3
2:  sbic IO(TIFR1), ICF1                    /* 2: a rise after this is taken */
    rjmp await_quiet_from_now
    load_word low, high, TCNT1L             /* 4 */
    sub low, target_l                       /* 2 */
    sbc high, target_h
    brmi 3f                                 /* 1 */
    ret                                     /* 4 */
3:  cpi high, 0xff
    breq 2b
    poll_serial                             /* with 256 cycles or more to go */
    rjmp 2b
is_high:
    capture AWAIT_FALL
    sbis IO(PINB), DETECTOR_BIT
    rjmp await_quiet_from_now
    ret

/* Budget from a rise to the first target. The lead is 192 cycles, less 3 of clock trim and up to 48
 * of delay trim; without EDGE_LATENCY that leaves 165, or 117 at the most trim.
 *
 *     waking, and the vector                                11
 *     saving registers, and reading the capture             43
 *     `start`, up to the first reading of the timer         37
 *                                                           91
 *
 * The rest covers another interrupt (24), or this one returning just as the packet begins (39). */
    .global TIMER1_CAPT_vect
TIMER1_CAPT_vect:
    push low
    in low, IO(SREG)
    each push, low, high, target_l, target_h, XL, XH
    point_at_ring
    lds low, TCCR1B
    lds high, burst + BURST_ARMED
    and high, low                           /* ARMED is the bit ICES1 */
    breq pass
    load_word target_l, target_h, ICR1L
    each push, bits, chips_left, level, chips_l, chips_h, ZL, ZH

    .set START_CYCLES, 26                   /* from the timer's reading here to that in `wait` */
start:
    capture AWAIT_FALL                      /* 5 */
    load_word low, high, burst + BURST_LEAD /* 4 */
    add target_l, low                       /* 2 */
    adc target_h, high
    load_word low, high, TCNT1L             /* 4 */
    sub low, target_l                       /* 2 */
    sbc high, target_h
    subi low, lo8(7 - START_CYCLES)         /* 2: `wait` absorbs 7 */
    sbci high, hi8(7 - START_CYCLES)
    brpl too_late                           /* 1 */
    sbis IO(PINB), DETECTOR_BIT             /* 2 */
    rjmp too_late
    lds bits, burst + BURST_BITS            /* 2 */
    load_word ZL, ZH, burst + BURST_AT      /* 4 */
    lds chips_left, burst + BURST_SPREADING /* 2 */
    ldi level, SWITCH_FLIPPED               /* 1: a header's first bit is always 1 */
    ldi chips_l, 0                          /* 2 */
    ldi chips_h, 0
    clt                                     /* 1: T is set when the messages have run out */
    tst period_3                            /* 3 */
    breq wait
    rjmp long_chip

too_late:
    rcall await_quiet_from_now
    rjmp leave

/* A fall, or a rise while the tag is not armed. */
pass:
    bst low, ICES1
    brtc 1f
    lds low, burst + BURST_PACKETS_PASSED
    inc low
    sts burst + BURST_PACKETS_PASSED, low
1:  rcall await_quiet
    rjmp return

/* Budget for one chip: 63 cycles with the clock trim at its least, and `wait` absorbs 7 more.
 *
 *     from the target through the edge                      25
 *     counting                                               8
 *     then one of: the same symbol, with a serial byte      27
 *                  the next bit, with a serial byte         35
 *                  the next byte                            25
 *                  the next message                         36
 *     the longest way                                       69 of 70
 */
next_symbol:
    tst bits                                /* 1 */
    breq next_byte                          /* 1, or 2 */
    take_bit                                /* 9 */
poll:
    poll_serial                             /* 19 at most */
    tst period_3                            /* 1 */
    brne long_chip                          /* 1 */

/* This loop ends 0 to 7 cycles after the target, and each bit of that shortens the way on. */
wait:
    load_word low, high, TCNT1L             /* 4 */
    sub low, target_l                       /* 1 */
    sbc high, target_h                      /* 1 */
    brmi wait                               /* 2, or 1 to leave */
    sbrs low, 0                             /* 3, or 2 */
    rjmp .
    sbrc low, 1                             /* 5, or 3 */
    rjmp 1f
    rjmp .
    nop
1:  sbrc low, 2                             /* 7, or 3 */
    rjmp 2f
    rjmp .
    rjmp .
    nop
2:  sbic IO(TIFR1), ICF1                    /* 2 */
    rjmp fell
    out IO(PORTB), level                    /* 1 */

    brts ran_out                            /* 1 */
    add fraction_l, period_0                /* 4 */
    adc fraction_h, period_1
    adc target_l, period_2
    adc target_h, period_3
    adiw chips_l, 1                         /* 2 */
    brmi run_out                            /* 1: no packet is 32768 chips long */

    dec chips_left                          /* 1 */
    breq next_symbol                        /* 1, or 2 */
    ldi low, SWITCH_AT_REST | SWITCH_FLIPPED /* 1 */
    eor level, low                          /* 1 */
    rjmp poll                               /* 2 */

next_byte:
    tst bytes                               /* 1 */
    brne 1f                                 /* 2, or 1 */
    movw ZL, next_l                         /* 1 */
    sbiw ZL, 0                              /* 2 */
    breq run_out                            /* 1 */
    ldd next_l, Z + ENTRY_NEXT              /* 4 */
    ldd next_h, Z + ENTRY_NEXT + 1
    ldd bytes, Z + ENTRY_LENGTH             /* 2 */
    adiw ZL, ENTRY_AIR                      /* 2 */
1:  ld shift_2, Z+                          /* 2 */
    dec bytes                               /* 1 */
    ldi bits, 8                             /* 1 */
    take_bit                                /* 9 */
    tst period_3                            /* 1 */
    breq wait                               /* 2 */

/* A chip of 256 cycles or more keeps watching the UART and the detector until its end is near. */
    .set LONG_CHIP_MARGIN, 64
long_chip:
    wdr
    sbic IO(TIFR1), ICF1
    rjmp fell
    load_word low, high, TCNT1L
    subi low, lo8(-LONG_CHIP_MARGIN)
    sbci high, hi8(-LONG_CHIP_MARGIN)
    sub low, target_l
    sbc high, target_h
    brpl 1f
    rjmp poll
1:  rjmp wait

run_out:
    ldi level, SWITCH_AT_REST
    set
    rjmp wait

/* The detector is still high, so the last chip counts; this makes up for its being taken off. */
ran_out:
    adiw chips_l, 1
    rjmp turn_around

/* Budget from the fall of one packet to the first target in the next.
 *
 *     until the fall is noticed, just before an edge        65 at most
 *     until a rise is accepted                              28
 *     so the shortest gap is                                93, or 5.8 us
 *
 *     returning from await_quiet                            11
 *     from chips to blocks                                  24
 *     counting, if one message ends in the burst            66; 28 for each further one
 *     `prepare`                                             50
 *     looking for a rise                                    10
 *     `start`                                               37
 *                                                          291
 *
 * A SIFS of 10 us leaves the detector low for about 8.5, or 136 cycles. With the 165 of the lead and
 * the 7 that `wait` absorbs, there are 308. */
fell:
    ldi level, SWITCH_AT_REST               /* 3 */
    out IO(PORTB), level
    clt
turn_around:
    movw ZL, target_l                       /* 1 */
    rcall await_quiet                       /* 3 */

/* The last chip counts if the detector fell after its middle. Both times are a chip late here. */
    sub target_l, ZL                        /* 2 */
    sbc target_h, ZH
    load_word low, high, burst + BURST_MIDDLE /* 4 */
    cp target_l, low                        /* 2 */
    cpc target_h, high
    brge 1f                                 /* 4 at most */
    sbiw chips_l, 1
    brcs counted_nothing
1:  movw ZL, r0                             /* 1 */
    lds low, burst + BURST_BLOCKS_PER_256_CHIPS /* 2 */
    mul chips_l, low                        /* 2 */
    mov high, r1                            /* 1 */
    mul chips_h, low                        /* 2 */
    movw blocks_l, r0                       /* 1 */
    or blocks_l, high                       /* 1: `low` is a power of two, so nothing carries */
    movw r0, ZL                             /* 1 */

/* As cabc_tag_burst_end. */
    load_word ZL, ZH, burst + BURST_ENTRY   /* 4 */
    lds block, burst_queue + QUEUE_BLOCK    /* 2 */
    lds repeats_left, burst_queue + QUEUE_REPEATS_LEFT /* 2 */
count_message:
    sbiw blocks_l, HEADER_BLOCKS            /* 2 */
    brcs counted                            /* 1 */
    ldd high, Z + ENTRY_BLOCKS              /* 2 */
    sub high, block                         /* 1 */
    sub blocks_l, high                      /* 2 */
    sbci blocks_h, 0
    brcs part_of_copy                       /* 1, or 2 */
    lds low, burst + BURST_ARMED_AFTER_COPY /* 4 */
    sts burst + BURST_ARMED, low
    subi repeats_left, 1                    /* 1 */
    brcc next_copy                          /* 1, or 2 */
    lds repeats_left, burst_queue + QUEUE_REPEATS /* 2 */
    ldi block, 0                            /* 1 */
    lds low, burst_queue + QUEUE_COUNT      /* 5 */
    dec low
    sts burst_queue + QUEUE_COUNT, low
    ldd low, Z + ENTRY_SUCCESSOR            /* 5 */
    ldd ZH, Z + ENTRY_SUCCESSOR + 1
    mov ZL, low
    tst ZH                                  /* 1: RAM begins at 0x100 */
    brne count_message                      /* 2 */
    sts burst + BURST_ARMED, ZH
    sts burst_queue + QUEUE_BLOCK, block
    sts burst_queue + QUEUE_REPEATS_LEFT, repeats_left
    rjmp leave

counted_nothing:
    load_word ZL, ZH, burst + BURST_ENTRY
    lds block, burst_queue + QUEUE_BLOCK
    lds repeats_left, burst_queue + QUEUE_REPEATS_LEFT
    rjmp counted

next_copy:
    sbiw blocks_l, HEADER_BLOCKS            /* 2 */
    brcc 1f                                 /* 2 */
    ldi block, 0
    rjmp counted
1:  ldi low, 0                              /* 3 */
    cp blocks_l, block
    cpc blocks_h, low
    brsh counted                            /* 4 at most */
    mov block, blocks_l
    rjmp counted

part_of_copy:
    add block, high                         /* 2 */
    add block, blocks_l
counted:
    sts burst + BURST_ENTRY, ZL             /* 8 */
    sts burst + BURST_ENTRY + 1, ZH
    sts burst_queue + QUEUE_BLOCK, block
    sts burst_queue + QUEUE_REPEATS_LEFT, repeats_left
    rcall prepare

/* If the next packet has begun meanwhile, there is no time to return and be called again. */
    sbis IO(TIFR1), ICF1                    /* 2 */
    rjmp leave
    lds low, TCCR1B                         /* 6 */
    lds high, burst + BURST_ARMED
    and high, low
    breq leave
    wdr                                     /* 1 */
    load_word target_l, target_h, ICR1L     /* 4 */
    rjmp start                              /* 2 */

leave:
    each pop, ZH, ZL, chips_h, chips_l, level, chips_left, bits
return:
    sts serial_head, XL
    each pop, XH, XL, target_h, target_l, high, low
    out IO(SREG), low
    pop low
    reti

/* As cabc_tag_burst_begin, for the entry at Z, and with the header's first bit already taken. */
    .global burst_prepare
burst_prepare:
    load_word ZL, ZH, burst + BURST_ENTRY
    lds block, burst_queue + QUEUE_BLOCK
    lds repeats_left, burst_queue + QUEUE_REPEATS_LEFT
prepare:
    movw next_l, ZL                         /* 1 */
    tst repeats_left                        /* 2 */
    brne 1f
    ldd next_l, Z + ENTRY_SUCCESSOR         /* 4 */
    ldd next_h, Z + ENTRY_SUCCESSOR + 1
1:  ldd target_l, Z + ENTRY_PLACE           /* 4 */
    ldd target_h, Z + ENTRY_PLACE + 1
    ldd bytes, Z + ENTRY_LENGTH             /* 2 */
    mov high, block                         /* 3: the first whole byte to send */
    subi high, -(2 * HEADER_BYTES + 1)
    lsr high
    sub bytes, high                         /* 1 */
    ldi low, 0                              /* 1 */
    subi high, -(ENTRY_AIR - 1)             /* 3 */
    add ZL, high
    adc ZH, low
    ld shift_0, Z+                          /* 3: an odd block is the lower half of this byte */
    swap shift_0
    sts burst + BURST_AT, ZL                /* 4 */
    sts burst + BURST_AT + 1, ZH
    ldi high, 4 * HEADER_BLOCKS - 1         /* 5 */
    sbrc block, 0
    ldi high, 4 * HEADER_BLOCKS + 3
    sts burst + BURST_BITS, high
    ldi high, 0x80                          /* 2: half a cycle, so that the target rounds */
    movw fraction_l, low
    movw ZL, target_l                       /* 7 */
    add ZL, block
    adc ZH, low
    lsl ZL
    rol ZH
    subi ZL, lo8(-(cabc_tag_header_words))
    sbci ZH, hi8(-(cabc_tag_header_words))
    lpm shift_1, Z+                         /* 6 */
    lpm shift_2, Z
    lsl shift_0                             /* 3 */
    rol shift_1
    rol shift_2
    ret                                     /* 4, and 3 for the call */
