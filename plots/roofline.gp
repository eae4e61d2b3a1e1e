# Throughput against operations per DRAM byte, under the highest peak in the study and the slopes
# of the memories in memories.dat. Both are named outside the frame, clear of the dots.

figure = "roofline"
load "plots/common.gp"
stats data using 5 nooutput name "peak"
stats "plots/memories.dat" using 1 nooutput name "memory"

# Where a memory's slope reaches a height.
reach(gb_per_s, tops) = 1000. * tops / gb_per_s
x_low = min(x_low, reach(memory_max, y_high) / 1.5)
x_high = max(x_high, reach(memory_min, y_high) * 1.5)
y_title = "Throughput (TOPS)"
above = 38
load "plots/cloud.gp"

unset grid
set arrow from x_low, peak_max to x_high, peak_max nohead linecolor rgb "#444444"
set label sprintf("Line: a peak of %.3g TOPS. Slopes: memories (GB/s)", peak_max) \
    at screen 0.5, graph 1 center offset 0, 1.6 textcolor rgb "#444444"
foot(gb_per_s) = max(x_low, reach(gb_per_s, y_low))
foot_y(gb_per_s) = gb_per_s * foot(gb_per_s) / 1000.

plot "plots/memories.dat" \
        using (foot($1)):(foot_y($1)):(reach($1, y_high) - foot($1)):(0.999 * y_high - foot_y($1)) \
        with vectors nohead linestyle GUIDE notitle, \
    "" using (reach($1, y_high)):(0.999 * y_high):(sprintf("%.0f", $1)) with labels center \
        offset 0, 0.5 font small textcolor rgb "#444444" notitle, \
    for [i = 1:series_count] data index i - 1 using 2:3 with points linetype i \
        linewidth (dot_count > 100 ? 1 : 1.8) pointsize (dot_count > 100 ? 0.4 : 0.8) \
        title series[i] @key_at
unset output
