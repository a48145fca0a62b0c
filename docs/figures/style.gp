# What all figures have in common.

set terminal pngcairo size 1100,450 font "sans,10"
set datafile separator ","
set datafile columnheaders
set grid xtics ytics linetype -1 linecolor "#e4e4e4" linewidth 0.7
set key bottom left Left reverse samplen 3

# Okabe and Ito's colours, which colour-blind readers can tell apart.
set linetype 1 linecolor "#0072b2" linewidth 1.5 pointtype 6
set linetype 2 linecolor "#d55e00" linewidth 1.5 pointtype 4
set linetype 3 linecolor "#009e73" linewidth 1.5 pointtype 8
set linetype 4 linecolor "#cc79a7" linewidth 1.5 pointtype 12
set linetype 5 linecolor "#e69f00" linewidth 1.5 pointtype 10
set linetype 6 linecolor "#56b4e9" linewidth 1.5 pointtype 14
set linetype 7 linecolor "#000000" linewidth 1.5 pointtype 3

table(name) = data."/".name.".csv"
is(name, value) = strcol(name) eq "".value
