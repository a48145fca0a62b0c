# The sensitivity figures, from the CSV files in `data` into PNG files in `out`.

load "docs/figures/style.gp"
only(wanted, name) = wanted ? column(name) : NaN
percent(wanted, name) = 100 * only(wanted, name)

set output out."/sensitivity-source.png"
set multiplot layout 1,2
rates = "6 12 24 54"
rival = "4.5 7 13 21.5"
set title "No tag, white noise; dashed with four antennas"
set xlabel "SNR (dB)"
set ylabel "frames lost (%)"
set logscale y
set xrange [-10:32]
set yrange [0.1:110]
set key top right samplen 2
plot for [i=1:4] table("source") using "snr_db":(percent(is("rate", word(rates, i)) && is("antennas", 1), "frame_errors")) \
         with lines linetype i title word(rates, i)." Mb/s", \
     for [i=1:4] table("source") using "snr_db":(percent(is("rate", word(rates, i)) && is("antennas", 4), "frame_errors")) \
         with lines linetype i dashtype 2 notitle, \
     for [i=1:4] "+" using (word(rival, i) + 0):(10) every ::::0 with points linetype i pointtype 7 \
         title (i == 4 ? "gr-ieee802-11" : "")

rates = "12 24 54"
set title "A strong tag, 4 paths, 30 dB SNR; dashed with --detector direct"
set xlabel "tag level (dB)"
set ylabel "frames decoded (%)"
unset logscale y
set key bottom left
set xrange [-40:-5]
set yrange [-2:102]
plot for [i=1:3] table("strong") using "level_db":(percent(is("rate", word(rates, i)) && is("detector", "auto"), "frames")) \
         with lines linetype i + 1 title word(rates, i)." Mb/s", \
     for [i=1:3] table("strong") using "level_db":(percent(is("rate", word(rates, i)) && is("detector", "direct"), "frames")) \
         with lines linetype i + 1 dashtype 2 notitle
unset multiplot

set output out."/sensitivity-tag.png"
set multiplot layout 1,2
set title "A weak tag; dashed with 4 paths"
set ylabel "messages delivered (%)"
set key at graph 0.2, graph 0.4
set xrange [-60:-30]
delivered(name) = percent(is("case", name), "messages")
plot table("weak") using "level_db":(delivered("real flat")) with lines linetype 1 title "real traffic", \
     "" using "level_db":(delivered("real 4")) with lines linetype 1 dashtype 2 notitle, \
     "" using "level_db":(delivered("room")) with lines linetype 3 dashtype 2 title "busy room", \
     "" using "level_db":(delivered("spread flat")) with lines linetype 2 title "spreading 8", \
     "" using "level_db":(delivered("spread 4")) with lines linetype 2 dashtype 2 notitle

set title "Raw chips, 300 symbols a packet, 25 dB SNR"
set ylabel "bit error rate"
set logscale y
set format y "10^{%L}"
set key inside bottom left
set xrange [-44:-37]
set yrange [5e-4:0.2]
plot table("chips") using "level_db":(only(is("paths", 1), "ber")) with linespoints linetype 1 title "flat", \
     "" using "level_db":(only(is("paths", 4), "ber")) with linespoints linetype 2 title "4 paths", \
     "" using "level_db":(only(is("paths", 1), "bound")) with lines linetype 7 title "bound"
unset multiplot
