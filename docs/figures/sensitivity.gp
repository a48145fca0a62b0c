# The sensitivity figures, from the CSV files in `data` into PNG files in `out`.

load "docs/figures/style.gp"
only(wanted, name) = wanted ? column(name) : NaN
lost(wanted, name) = 100 * only(wanted, name)
arrived(wanted, name) = 100 - lost(wanted, name)
paths(count) = is("channel.paths", count)

set output out."/sensitivity-source.png"
set multiplot layout 1,2
rates = "6 12 24 54"
dsss_rates = "1 2 5.5 11"
rival = "4.5 7 13 21.5"
set title "No tag, white noise; dashed with four antennas, dotted for 802.11b"
set xlabel "SNR (dB)"
set ylabel "frames lost (%)"
set logscale y
set xrange [-10:36]
set yrange [0.1:110]
set key top right samplen 2
plot for [i=1:4] table("white-".word(rates, i)) using "snr_db":(lost(1, "source_per")) \
         with lines linetype i title word(rates, i)." Mb/s", \
     for [i=1:4] table("white4-".word(rates, i)) using "snr_db":(lost(1, "source_per")) \
         with lines linetype i dashtype 2 notitle, \
     for [i=1:4] table("white-".word(dsss_rates, i)) using "snr_db":(lost(1, "source_per")) \
         with lines linetype 7 dashtype 3 title (i == 1 ? "1 to 11 Mb/s" : ""), \
     for [i=1:4] "+" using (word(rival, i) + 0):(10) every ::::0 with points linetype i pointtype 7 \
         title (i == 4 ? "gr-ieee802-11" : "")

rates = "12 24 54"
decoded(i, detector) = arrived(is("wifi.phy_rate", word(rates, i)) && is("detector", detector), "source_per")
set title "A strong tag, 4 paths, 30 dB SNR; dashed with --detector direct"
set xlabel "tag level (dB)"
set ylabel "frames decoded (%)"
unset logscale y
set key bottom left
set xrange [-25:-5]
set yrange [-2:102]
plot for [i=1:3] table("strong") using "tag_level_db":(decoded(i, "auto")) \
         with linespoints linetype i + 1 title word(rates, i)." Mb/s", \
     for [i=1:3] table("strong") using "tag_level_db":(decoded(i, "direct")) \
         with linespoints linetype i + 1 dashtype 2 notitle
unset multiplot

set output out."/sensitivity-desk.png"
set multiplot layout 1,2
delivered = '"tag_level_db":(arrived(1, "tag_per"))'
set ylabel "messages delivered (%)"
set key bottom right
set title "The desk: 802.11b and 802.11a/g"
set xrange [-48:-30]
plot table("desk-beacons") using @delivered with linespoints title "beacons at 1 Mb/s", \
     for [rate in "11 6 54"] table("desk-".rate) using @delivered with linespoints title rate." Mb/s"

set title "The desk: 802.11n, ac and ax; dashed on pilots alone"
set xrange [-46:-12]
names = "ldpc stbc beamformed streams vht he"
titles = "LDPC STBC beamformed '2 streams' 802.11ac 802.11ax"
plot for [i=1:6] table("desk-".word(names, i)) using @delivered with linespoints linetype i \
         title word(titles, i), \
     for [i=1:3] table("desk-pilots".word("20 40 80", i)) using @delivered with linespoints linetype 7 \
         dashtype 2 pointtype 2 * i + 2 title word("20 40 80", i)." MHz"
unset multiplot

set output out."/sensitivity-tag.png"
set multiplot layout 1,2
set title "A weak tag; dashed with 4 paths"
set key at graph 0.5, graph 0.4
set xrange [-58:-33]
plot table("real-flat") using @delivered with lines linetype 1 title "real traffic", \
     table("real-4") using @delivered with lines linetype 1 dashtype 2 notitle, \
     table("busy-room") using @delivered with lines linetype 3 dashtype 2 title "busy room", \
     table("spread") using "tag_level_db":(arrived(paths(1), "tag_per")) with lines linetype 2 title "spreading 8", \
     "" using "tag_level_db":(arrived(paths(4), "tag_per")) with lines linetype 2 dashtype 2 notitle

# A chip of 80 samples, at 25 dB SNR.
bound(level_db) = erfc(sqrt(80 * 10**((25 + level_db) / 10.0))) / 2
set title "Raw chips, 300 symbols a packet, 25 dB SNR"
set ylabel "bit error rate"
set logscale y
set format y "10^{%L}"
set key inside bottom left
set xrange [-52:-37]
set yrange [5e-4:0.5]
plot table("chips") using "tag_level_db":(only(paths(1), "tag_raw_ber")) with linespoints linetype 1 title "flat", \
     "" using "tag_level_db":(only(paths(4), "tag_raw_ber")) with linespoints linetype 2 title "4 paths", \
     bound(x) with lines linetype 7 title "bound"
unset multiplot

set terminal pngcairo size 650,400 font "sans,10"
set output out."/sensitivity-sensors.png"
set title "Sensors at -25 to -35 dB, 4 bytes every 2 s, three idle routers"
set xlabel "sensors"
set ylabel "readings delivered (%), with 95% intervals"
unset logscale y
unset key
set format y "%g"
set xrange [0:*]
set yrange [0:102]
plot table("sensors") using "channel.tags":(arrived(1, "tag_per")):(arrived(1, "tag_per_high")):(arrived(1, "tag_per_low")) \
     with yerrorlines linetype 1
