# The DRAM bandwidth that each point uses, against the peak of the memories in memories.dat.

figure = "dram"
load "plots/common.gp"
stats data using 3 nooutput name "demand"
stats "plots/memories.dat" using 1 nooutput name "memory"
load "plots/x_axis.gp"
load "plots/series_key.gp"
page_height = legend_height + 320
eval page(page_height)

if (tic_letters * tic_count > 34) { set xtics rotate by 45 right }
set tmargin at screen 1 - (legend_height + 6.) / page_height
set rmargin at screen 0.74
set ylabel "DRAM bandwidth (GB/s)"
set logscale y
set yrange [min(demand_min, memory_min) / 1.6:max(demand_max, memory_max) * 1.6]
if (max(demand_max, memory_max) / min(demand_min, memory_min) < 2000) {
    set ytics 10
    set for [decade = -2:6] for [digit in "2 5"] ytics add (digit * 10. ** decade)
}
unset grid

plot "plots/memories.dat" using (x_low):1:(x_high - x_low):(0) with vectors nohead \
        linestyle GUIDE notitle, \
    "" using (x_high):1:(strcol(2)) with labels left offset 0.3, 0 \
        font small textcolor rgb "#444444" notitle, \
    data index 0 using 2:3 with points linestyle DOTS notitle, \
    for [i = 1:series_count] data index i using 2:3 with @series_style linetype i \
        title series[i] @key_at, \
    for [i = entry_count:entry_count] "plots/published.dat" using 1:(published ? $4 : NaN) \
        with points linestyle PUBLISHED title (published ? entry[i] : "") @key_at
unset output
