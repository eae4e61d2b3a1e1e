# The frame of a figure of horizontal bars: `bar` above each on the left, and `total` on the right.

page_height = legend_height + 42 * bar_count + 58
eval page(page_height)

do for [i = 1:bar_count] {
    set label bar[i] at graph 0, first i - 0.44 left
    set label total[i] at graph 1, first i - 0.44 right
}
set lmargin at screen 0.025
set rmargin at screen 0.965
set tmargin at screen 1 - 1. * legend_height / page_height
set bmargin at screen 52. / page_height
set yrange [bar_count + 0.4:0.3]
set border 1
unset ytics
unset grid
set style fill solid border rgb "white"
