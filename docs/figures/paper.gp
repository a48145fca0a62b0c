# The paper's five BER figures, from the CSV files in `data` into PNG files in `out`.

load "docs/figures/style.gp"
set logscale y
set format y "10^{%L}"
set xlabel "direct-link SNR (dB)"

# A rate from fewer than 20 errors is mostly noise, and is left out.
simulated(link, wanted) = wanted && column("errors_".link) >= 20 ? column("ber_".link) : NaN
theory(link, wanted) = wanted && column("errors_".link) >= 20 ? column("theory_".link) : NaN

begin = 'set multiplot layout 1,2 title heading font ",11"'
source = 'link = "source"; set title "(a) source"; set ylabel "BER of s(n)"'
tag = 'link = "tag"; set title "(b) tag"; set ylabel "BER of c(n)"'
levels = "0 -10 -20"

set output out."/ml.png"
heading = "ML detection in flat fading, M = 4, K = 1. Marks: simulation. Lines: Theorem 1."
curves = 'for [i=1:3] table("ml-".link) using "snr_db":(theory(link, is("rel_db", word(levels, i)))) \
        with lines linetype i notitle, \
    for [i=1:3] table("ml-".link) using "snr_db":(simulated(link, is("rel_db", word(levels, i)))) \
        with points linetype i pointsize 1.3 title "tag at ".word(levels, i)." dB", \
    table("joint") using "snr_db":(simulated(link, 1)) with points linetype 7 pointtype 1 \
        title "joint ML"'
@begin
@source
plot [0:16] [1e-6:0.1] @curves, \
    table("direct") using "snr_db":(theory(link, 1)) with lines linetype 7 dashtype 2 \
        title "no tag"
@tag
plot [0:30] [1e-5:1] @curves
unset multiplot

set output out."/spreading.png"
heading = "ML detection in flat fading, M = 4, for K source symbols to a tag symbol. Simulation."
curves = 'for [j=1:2] for [i=1:4] table("spreading-".link) \
    using "snr_db":(simulated(link, is("rel_db", word(levels, j)) && is("k", 2**(i - 1)))) \
    with linespoints linetype i dashtype 3 - j \
    title sprintf("K = %d, tag at %s dB", 2**(i - 1), word(levels, j))'
@begin
@source
plot [0:12] [1e-6:0.1] @curves
@tag
plot [0:24] [1e-6:1] @curves
unset multiplot

set output out."/detectors.png"
heading = "All detectors in flat fading, M = 4, K = 1, tag at -10 dB. ". \
    "Marks: simulation. Lines: closed forms."
names = "mrc zf mmse mrc-sic zf-sic mmse-sic ml"
titles = "MRC ZF MMSE MRC-SIC ZF-SIC MMSE-SIC ML"
curves = 'for [i=1:7] table("detectors") using "snr_db":(theory(link, is("detector", word(names, i)))) \
        with lines linetype i notitle, \
    for [i=1:7] table("detectors") using "snr_db":(simulated(link, is("detector", word(names, i)))) \
        with points linetype i pointsize 1.2 title word(titles, i)'
@begin
@source
plot [0:28] [1e-6:0.1] @curves
@tag
plot [0:28] [1e-3:1] @curves
unset multiplot

set output out."/ofdm.png"
heading = "ML detection over OFDM, M = 4, N = 64, 8 taps. Marks: simulation. Lines in (a): Theorem 3."
curves = 'for [i=1:3] table("ofdm-".link) \
    using "snr_db":(simulated(link, is("rel_db", word(levels, i))))'
style = 'linetype i pointsize 1.3 title "tag at ".word(levels, i)." dB"'
@begin
@source
plot [0:14] [1e-6:0.1] @curves with points @style, \
    for [i=1:3] table("ofdm-source") using "snr_db":(theory(link, is("rel_db", word(levels, i)))) \
        with lines linetype i notitle, \
    table("ofdm-direct") using "snr_db":(theory(link, 1)) with lines linetype 7 dashtype 2 \
        title "no tag"
@tag
plot [-16:8] [1e-5:1] @curves with linespoints @style
unset multiplot

set output out."/delays.png"
heading = "ML detection over OFDM, M = 4, tag at 0 dB, with its path delayed by d samples ". \
    "and its switch by d_0. Simulation."
delays = "0 9 16 32"
lates = "12 16"
curves = 'for [i=1:4] table("delays-".link) using "snr_db":(simulated(link, is("delay", word(delays, i)))) \
        with linespoints linetype i title "d = ".word(delays, i), \
    for [i=1:2] table("late-".link) using "snr_db":(simulated(link, is("timing_error", word(lates, i)))) \
        with linespoints linetype 4 + i dashtype 2 title "d = 9, d_0 = ".word(lates, i)'
@begin
@source
plot [0:14] [1e-6:0.1] @curves
@tag
plot [-16:-4] [1e-5:1] @curves
unset multiplot
