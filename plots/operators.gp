# The operators that take longest, each with its largest loss.

figure = "operators"
load "plots/common.gp"

entry_count = 2
array entry[2] = ["its largest loss", "the rest"]
array colour[2] = [0xcc6677, 0x332288]
load "plots/legend.gp"
load "plots/bar_frame.gp"
set xlabel "Share of the run (%)"
set xrange [0:*]

plot for [i = 1:2] data using (i == 1 ? $2 / 2 : $2 + $3 / 2):1:(column(i + 1) / 2):(0.22) \
    with boxxyerror linecolor rgb colour[i] linewidth 0.5 dashtype solid title entry[i] @key_at
unset output
