# Four panels along the study's main axis, with a line for each mode, workload or other setting.
# `field` has the column of the data that each shows.

figure = "scaling"
load "plots/common.gp"

array lowest[4]
array highest[4]
do for [p = 1:4] {
    stats data using (column(field[p])) nooutput
    lowest[p] = STATS_min
    highest[p] = STATS_max
}

load "plots/x_axis.gp"
load "plots/series_key.gp"

slanted = tic_letters * tic_count > 44
if (slanted) { set xtics rotate by 45 right }
below = slanted ? 50 + 5.2 * tic_letters : 54
page_height = legend_height + 4 * 164 + below
eval page(page_height)

set multiplot layout 4, 1 \
    margins 0.13, 0.97, 1. * below / page_height, 1 - (legend_height + 24.) / page_height \
    spacing 0, 40. / page_height
do for [p = 1:4] {
    set label 1 panel[p] at graph 0, graph 1 offset -1, 0.9
    if (p < 4) { set xtics textcolor rgb "white"; unset xlabel }
    if (p == 4) { set xtics textcolor rgb "#222222"; set xlabel x_title offset 0, 0.7 }
    unset logscale y
    set yrange [0:1.08 * highest[p]]
    step = 10. ** floor(log10(highest[p] / 2))
    set ytics step * (highest[p] > 10 * step ? 5 : highest[p] > 5 * step ? 2 : 1)
    if (lowest[p] > 0 && highest[p] > 200 * lowest[p]) {
        set yrange [lowest[p] / 2:highest[p] * 2]
        set logscale y
        set ytics 10
    }
    plot data index 0 using 2:(column(field[p])) with points linestyle DOTS notitle, \
        for [i = 1:series_count] data index i using 2:(column(field[p])) with @series_style \
            linetype i title (p == 1 ? series[i] : "") @key_at, \
        for [i = entry_count:entry_count] "plots/published.dat" \
            using 1:(published && $1 > x_low && $1 < x_high ? column(p + 1) : NaN) with points \
            linestyle PUBLISHED title (published && p == 1 ? entry[i] : "") @key_at
}
unset multiplot
unset output
