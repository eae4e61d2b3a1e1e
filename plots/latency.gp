# Packet latency against offered load, for synthetic traffic on the study's routers.

figure = "latency"
load "plots/common.gp"
stats data using 1 nooutput name "load"
stats data using 3 nooutput name "latency"
eval page(300)

set xlabel "Offered load (flits per node per cycle)"
set ylabel "Mean packet latency (cycles)"
set xrange [0:1.05 * load_max]
# Past saturation latency only grows with the length of the run, so the curves leave the frame.
set yrange [0:min(8 * latency_min, 1.1 * latency_max)]

plot for [i = 1:series_count] data index i - 1 using 1:3 with linespoints linetype i \
    title series[i]
unset output
