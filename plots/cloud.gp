# The frame of a figure of dots on two logarithmic scales, and the names of the marked dots. Set
# `above` to the pixels that the figure needs between its key and its frame.

load "plots/series_key.gp"

# Long names go below the figure, under letters, and are broken at spaces.
line_letters = 54
cut(text, at) = at < 20 ? line_letters : (text[at:at] eq " " ? at : cut(text, at - 1))
first_line(text) = strlen(text) <= line_letters ? strlen(text) : cut(text, line_letters)
line_count(text) = text eq "" ? 0 : 1 + line_count(text[first_line(text) + 1:])
below = lettered ? 6 + 17 * (sum [i = 1:mark_count] line_count(mark[i])) : 0
page_height = legend_height + above + 320 + below
eval page(page_height)

set lmargin at screen 0.165
set rmargin at screen 0.97
set tmargin at screen 1 - (legend_height + above + 2.) / page_height
set bmargin at screen (52. + below) / page_height
set logscale xy
set xrange [x_low:x_high]
set yrange [y_low:y_high]
set xlabel x_title
set ylabel y_title offset 1, 0

# As many round numbers in each decade as there is room for.
digits(ratio) = ratio > 300 ? "1" : ratio > 8 ? "1 2 5" : ratio > 3 ? "1 1.5 2 3 5 7" \
    : "1 1.2 1.4 1.7 2 2.5 3 3.5 4 5 6 7 8"
decade(value) = floor(log10(value))
unset mxtics
unset mytics
set xtics (10. ** decade(x_low))
set ytics (10. ** decade(y_low))
set for [d = decade(x_low):decade(x_high)] for [n in digits(x_high / x_low)] xtics add (n * 10. ** d)
set for [d = decade(y_low):decade(y_high)] for [n in digits(y_high / y_low)] ytics add (n * 10. ** d)

down = 0
do for [i = 1:mark_count] {
    letter = "ABCDEFGH"[i:i]
    set label (lettered ? letter : mark[i]) at mark_x[i], mark_y[i] center \
        offset 0, mark_side[i] front
    rest = lettered ? mark[i] : ""
    if (lettered) { set label letter at screen 0.01, screen (below - 12. - 17 * down) / page_height }
    while (rest ne "") {
        set label rest[1:first_line(rest)] at screen 0.05, screen (below - 12. - 17 * down) / page_height
        rest = rest[first_line(rest) + 1:]
        down = down + 1
    }
}
if (has_best) {
    set label "" at mark_x[1], mark_y[1] point pointtype 6 pointsize 1.7 linewidth 1.4 \
        linecolor rgb "black" front
}
