/* The timed part of the tag: from the detector's rise, through every chip, to its fall.
 *
 * Each edge is timed against Timer 1, from the cycle that its capture unit noted for the rise. So
 * neither the interrupt's latency nor the length of a path through the loop can move an edge; they
 * only have to fit. Interrupts stay off, and the loop reads the UART itself. */
#include "board.h"

#define IO(port) _SFR_IO_ADDR(port)

/* Registers 2 to 13 are kept from the compiler, so that they can be loaded between bursts. */
#define period_0 r2 /* the fraction, then the cycles */
#define period_1 r3
#define period_2 r4
#define period_3 r5
#define shift_0 r6 /* the top three bytes of the cursor's shift */
#define shift_1 r7
#define shift_2 r8
#define bytes r9
#define next_l r10
#define next_h r11
#define fraction_l r12 /* of the target */
#define fraction_h r13

#define bits r17
#define chips_left r18 /* in this symbol */
#define level r19      /* of the port at the next edge */
#define target_l r20
#define target_h r21
#define low r22
#define high r23
#define chips_l r24
#define chips_h r25

.macro each operation, list:vararg
    .irp register, \list
        \operation \register
    .endr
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

    .set LONG_CHIP_MARGIN, 64

    .text

/* void burst_load(void): takes burst.period and most of burst.cursor into the registers. */
    .global burst_load
burst_load:
    ldi ZL, lo8(burst)
    ldi ZH, hi8(burst)
    ldd period_0, Z + BURST_PERIOD
    ldd period_1, Z + BURST_PERIOD + 1
    ldd period_2, Z + BURST_PERIOD + 2
    ldd period_3, Z + BURST_PERIOD + 3
    ldd shift_0, Z + BURST_CURSOR + 1
    ldd shift_1, Z + BURST_CURSOR + 2
    ldd shift_2, Z + BURST_CURSOR + 3
    ldd bytes, Z + BURST_CURSOR + 5
    ldd next_l, Z + BURST_CURSOR + 8
    ldd next_h, Z + BURST_CURSOR + 9
    ldi low, 0
    ldi high, 0x80 /* half a cycle, so that the fraction rounds */
    movw fraction_l, low
    ret

/* void await_edge(void): captures whichever edge is next, and notes when the quiet ends. That is a
 * chip after the last fall: as captured if falls were being watched, and otherwise taken as now,
 * which is a little late and never early. */
    .global await_edge
await_edge:
    lds low, TCCR1B
    bst low, ICES1 /* T is set unless ICR1 holds the last fall */
look:
    sbis IO(PINB), DETECTOR_BIT
    rjmp is_low
    ldi low, AWAIT_FALL
    sts TCCR1B, low
    sbi IO(TIFR1), ICF1
    sbic IO(PINB), DETECTOR_BIT
    ret
look_again:
    set
    rjmp look
is_low:
    ldi low, AWAIT_RISE
    sts TCCR1B, low
    sbi IO(TIFR1), ICF1
    sbic IO(PINB), DETECTOR_BIT
    rjmp look_again
    lds target_l, ICR1L
    lds target_h, ICR1H
    brtc 1f
    lds target_l, TCNT1L
    lds target_h, TCNT1H
1:  lds low, burst + BURST_PERIOD + 2
    lds high, burst + BURST_PERIOD + 3
    add target_l, low
    adc target_h, high
    sts burst + BURST_QUIET_END, target_l
    sts burst + BURST_QUIET_END + 1, target_h
/* A rise goes unread while one interrupt ends and the next begins, and a later rise would then pass
 * for the first. So a quiet that ends within 128 cycles is waited out here. */
2:  lds low, TCNT1L
    lds high, TCNT1H
    sub low, target_l
    sbc high, target_h
    cpi high, 0xff
    brne 3f
    tst low
    brmi 2b
3:  sbic IO(TIFR1), ICF1
    rjmp look_again
    ret

/* A received byte only wakes the main loop, so that it holds up a capture as briefly as can be. */
    .global USART_RX_vect
USART_RX_vect:
    push low
    ldi low, (1 << RXEN0) | (1 << TXEN0)
    sts UCSR0B, low
    pop low
    reti

/* Budget from the rise to the first target: the lead of 192 cycles, less EDGE_LATENCY and up to 48
 * of delay trim, so 124 at least. Entry takes 11, the checks 36 and the start START_CYCLES: 101. The
 * rest covers another interrupt. A start that would be late all the same is sat out. */
    .set START_CYCLES, 54
    .global TIMER1_CAPT_vect
TIMER1_CAPT_vect:
    push low
    in low, IO(SREG)
    each push, low, high, target_l, target_h
    lds low, TCCR1B
    lds high, burst + BURST_READY
    and low, high /* ready is the bit ICES1 */
    breq pass

    lds target_l, ICR1L
    lds target_h, ICR1H
    lds low, burst + BURST_QUIET_END /* a rise in the chip before this is too early */
    lds high, burst + BURST_QUIET_END + 1
    sub low, target_l
    sbc high, target_h
    cp low, period_2
    cpc high, period_3
    brlo pass

    lds low, burst + BURST_LEAD
    lds high, burst + BURST_LEAD + 1
    add target_l, low
    adc target_h, high
    lds low, TCNT1L
    lds high, TCNT1H
    subi low, lo8(-START_CYCLES)
    sbci high, hi8(-START_CYCLES)
    sub low, target_l
    sbc high, target_h
    brpl pass

    ldi low, AWAIT_FALL
    sts TCCR1B, low
    sbi IO(TIFR1), ICF1
    sbic IO(PINB), DETECTOR_BIT
    rjmp start
pass:
    rcall await_edge
    each pop, target_h, target_l, high, low
    out IO(SREG), low
    pop low
    reti

start:
    each push, bits, chips_left, level, chips_l, chips_h, XL, XH, ZL, ZH
    lds bits, burst + BURST_CURSOR + 4
    lds ZL, burst + BURST_CURSOR + 6
    lds ZH, burst + BURST_CURSOR + 7
    lds XL, serial_head
    ldi XH, hi8(serial_ring)
    ldi chips_l, 0
    ldi chips_h, 0
    clt /* T is set when the messages have run out */
    take_bit
    rjmp ready

/* Budget for one chip: 63 cycles with the clock trim at its least, and `wait` absorbs 7 more.
 *
 *     from the target through the edge                      23
 *     counting                                               8
 *     then one of: the same symbol, with a serial byte      27
 *                  the next bit, with a serial byte         35
 *                  the next byte                            23
 *                  the next message                         36
 *     the detector                                           2
 *     the longest way                                       69 of 70
 */
next_symbol:
    tst bits                                /* 1 */
    breq next_byte                          /* 1, or 2 */
    take_bit                                /* 9 */
poll:
    lds low, UCSR0A                         /* 2 */
    sbrs low, RXC0                          /* 2 */
    rjmp polled
    in high, IO(SERIAL_TROUBLE)             /* 1 */
    or high, low                            /* 1 */
    lds low, UDR0                           /* 2 */
    st X, low                               /* 2 */
    inc XL                                  /* 1 */
    lds low, serial_tail                    /* 2 */
    cp XL, low                              /* 1 */
    brne 1f                                 /* 2, or 3 if the ring is full */
    dec XL
    ori high, 1 << DOR0
1:  out IO(SERIAL_TROUBLE), high            /* 1 */
polled:
    tst period_3                            /* 1 */
    brne long_chip                          /* 1 */
ready:
    sbic IO(TIFR1), ICF1                    /* 2 */
    rjmp fell

/* This loop ends 0 to 7 cycles after the target, and each bit of that shortens the way on. */
wait:
    lds low, TCNT1L                         /* 2 */
    lds high, TCNT1H                        /* 2 */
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
2:  out IO(PORTB), level                    /* 1 */

    brts leave                              /* 1 */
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
    ld next_l, Z+                           /* 2 */
    ld next_h, Z+                           /* 2 */
    ld bytes, Z+                            /* 2 */
1:  ld shift_2, Z+                          /* 2 */
    dec bytes                               /* 1 */
    ldi bits, 8                             /* 1 */
    take_bit                                /* 9 */
    rjmp ready                              /* 2 */

/* A chip of 256 cycles or more keeps an eye on the UART and the detector until its end is near. */
long_chip:
    wdr
    sbic IO(TIFR1), ICF1
    rjmp fell
    lds low, TCNT1L
    lds high, TCNT1H
    subi low, lo8(-LONG_CHIP_MARGIN)
    sbci high, hi8(-LONG_CHIP_MARGIN)
    sub low, target_l
    sbc high, target_h
    brpl 1f
    rjmp poll
1:  rjmp ready

run_out:
    ldi level, SWITCH_AT_REST
    set
    rjmp ready

fell:
    ldi level, SWITCH_AT_REST
    out IO(PORTB), level
    clt
leave:
    ldi low, 0
    bld low, 0
    sts burst + BURST_RAN_OUT, low
    sts burst + BURST_CHIPS, chips_l
    sts burst + BURST_CHIPS + 1, chips_h
    sts burst + BURST_NEXT_TARGET, target_l
    sts burst + BURST_NEXT_TARGET + 1, target_h
    sts serial_head, XL
    each pop, ZH, ZL, XH, XL, chips_h, chips_l, level, chips_left, bits
    each pop, target_h, target_l, high, low
    out IO(SREG), low
    pop low
    jmp __vector_burst_over
