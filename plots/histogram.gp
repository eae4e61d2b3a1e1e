# How the conflict delay is spread over the Monte Carlo's trials.

figure = "histogram"
load "plots/common.gp"
stats data using 3 nooutput
eval page(280)

set xlabel "Conflict delay (cycles per transaction)"
set ylabel "Share of the trials (%)"
set yrange [0:1.15 * STATS_max]
set autoscale xfix
set style fill solid border rgb "white"
set arrow from mean, graph 0 to mean, graph 1 nohead front linecolor rgb "black" dashtype (12, 10)
set label sprintf("mean %.4g", mean) at mean, graph 0.96 offset 0.8, 0 front

plot data using 1:3:1:2:(0):3 with boxxyerror linetype 1 linewidth 0.5 notitle
unset output
