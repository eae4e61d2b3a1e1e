# Loaded first by every figure: the page, the colours and the markers.
#
# Run a figure from the study's folder:
#   gnuplot plots/scaling.gp                        writes figures/scaling.svg
#   gnuplot -e 'format="pdf"' plots/scaling.gp      writes figures/scaling.pdf
#
# The figure sets `figure` to its name; its numbers are data/NAME.dat and its labels data/NAME.gp.

data_layout = 2

if (!exists("format")) { format = "svg" }
set encoding utf8
data = "data/".figure.".dat"
load "data/".figure.".gp"

# `eval page(height)` opens the figure. Sizes are in pixels of the SVG; the PDF has the same layout
# at 130 pixels to the inch. The width suits a phone, and one column of a paper. Enhanced text is
# off so that names are shown as they are.
page_width = 440
svg = "svg noenhanced font 'sans-serif,13' background 'white'"
pdf = "pdfcairo noenhanced font 'sans,7.2' fontscale 0.75 linewidth 0.55 pointscale 0.7"
small = format eq "pdf" ? ",6" : ",11"
page(height) = (format eq "pdf" \
    ? sprintf("set terminal %s size %.3fin,%.3fin", pdf, page_width / 130., height / 130.) \
    : sprintf("set terminal %s size %d,%d", svg, page_width, height)) \
    .sprintf("; set output 'figures/%s.%s'", figure, format)

# Colours by Okabe, Ito and Tol, which colour-blind readers can tell apart. Each line also has a
# marker of its own, for print in black and white. The second is wide and the fourth dashed because
# the ideal and wormhole modes often lie on top of each other.
set linetype 1 linecolor rgb "#0072b2" linewidth 1.8 pointtype 7 pointsize 0.8
set linetype 2 linecolor rgb "#e69f00" linewidth 2.6 pointtype 4 pointsize 1.3
set linetype 3 linecolor rgb "#009e73" linewidth 1.8 pointtype 9 pointsize 0.9
set linetype 4 linecolor rgb "#882255" linewidth 1.8 pointtype 13 pointsize 0.8 dashtype (10, 10)
set linetype 5 linecolor rgb "#56b4e9" linewidth 1.8 pointtype 11 pointsize 1.0 dashtype (14, 8)
set linetype 6 linecolor rgb "#d55e00" linewidth 1.8 pointtype 6 pointsize 1.0 dashtype (14, 8)
set linetype 7 linecolor rgb "#000000" linewidth 1.8 pointtype 2 pointsize 0.9 dashtype (14, 8)
set linetype 8 linecolor rgb "#777777" linewidth 1.8 pointtype 5 pointsize 0.8 dashtype (14, 8)

DOTS = 11
PUBLISHED = 12
GUIDE = 13
set style line DOTS linecolor rgb "#c4c9ce" pointtype 7 pointsize 0.35
set style line PUBLISHED linecolor rgb "black" linewidth 1.6 pointtype 3 pointsize 1.5
set style line GUIDE linecolor rgb "#666666" linewidth 1 dashtype (12, 10)

set border 3 linecolor rgb "#444444"
set tics nomirror out scale 0.6, 0.3 textcolor rgb "#222222"
set xtics offset 0, 0.3
set xlabel offset 0, 0.7
set format "%g"
set grid ytics back linetype 1 linecolor rgb "#e4e7ea" linewidth 1
set key top left Left reverse samplen 2

max(a, b) = a > b ? a : b
min(a, b) = a < b ? a : b
