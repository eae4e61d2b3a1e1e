# For a study of the Monte Carlo alone: the mean conflict delay, and its 5th to 95th percentiles.

figure = "delay"
load "plots/common.gp"
load "plots/x_axis.gp"
load "plots/series_key.gp"
page_height = legend_height + 320
eval page(page_height)

if (tic_letters * tic_count > 44) { set xtics rotate by 45 right }
set tmargin at screen 1 - (legend_height + 6.) / page_height
set ylabel "Conflict delay (cycles per transaction)"
set yrange [0:*]

plot data index 0 using 2:3 with points linestyle DOTS notitle, \
    for [i = 1:series_count] data index i every marker_step using 2:3:4:5 with yerrorbars \
        linetype i linewidth 1 dashtype solid pointsize 0 notitle, \
    for [i = 1:series_count] data index i using 2:3 with @series_style linetype i \
        title series[i] @key_at
unset output
