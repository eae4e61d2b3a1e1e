# Stacked bars of shares, for cycles.gp and energy.gp, which set the array `colour`.

entry_count = part_count
array entry[entry_count]
do for [i = 1:part_count] { entry[i] = part[i] }
load "plots/legend.gp"
load "plots/bar_frame.gp"
set xrange [0:100]
set xtics 20

share(i) = column(i + 1)
middle(i) = (sum [j = 1:i] share(j)) - share(i) / 2
is_dark(rgb) = 0.3 * (rgb >> 16) + 0.59 * (rgb >> 8 & 255) + 0.11 * (rgb & 255) < 125

plot for [i = 1:part_count] data \
        using (middle(i)):(share(i) > 0 ? $1 : NaN):(share(i) / 2):(0.22) with boxxyerror \
        linecolor rgb colour[i] linewidth 0.5 dashtype solid title part[i] @key_at, \
    for [i = 1:part_count] data \
        using (middle(i)):1:(share(i) >= 6 ? sprintf("%.0f", share(i)) : "") \
        with labels textcolor rgb (is_dark(colour[i]) ? "white" : "black") notitle
unset output
