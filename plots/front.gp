# Speed against a cost or a gain, with a line through the points that no other beats in both. For
# power.gp, area.gp and pareto.gp.

above = 0
load "plots/cloud.gp"
set grid xtics
if (x_bound > x_low && x_bound < x_high) {
    set arrow from x_bound, graph 0 to x_bound, graph 1 nohead linestyle GUIDE
}
if (y_bound > y_low && y_bound < y_high) {
    set arrow from graph 0, first y_bound to graph 1, first y_bound nohead linestyle GUIDE
}

# A line goes on past the points that are not on the front.
set datafile missing NaN
plot for [i = 1:series_count] data index i - 1 using 2:3 with points linetype i \
        linewidth 1 pointsize (dot_count > 100 ? 0.3 : 0.5) notitle, \
    for [i = 1:series_count] data index i - 1 using 2:($4 > 0 ? $3 : NaN) with linespoints \
        linetype i title series[i] @key_at
unset output
