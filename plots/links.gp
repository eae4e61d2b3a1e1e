# The machine: its clusters, links and memory ports, coloured by their load.

figure = "links"
load "plots/common.gp"
stats data using 2:3 nooutput name "across"
stats data using 4:5 nooutput name "down"
stats data using 6 nooutput name "load"

# Pixels from one cluster to the next.
width = across_max_y - across_min_x + 0.1
height = down_max_y - down_min_x + 0.1
cell = min(110, min(420. / width, 520. / height))
page_height = cell * height + 76
eval page(page_height)

set lmargin at screen 0.5 - cell * width / 2 / page_width
set rmargin at screen 0.5 + cell * width / 2 / page_width
set tmargin at screen 1 - 4. / page_height
set bmargin at screen 72. / page_height
set xrange [across_min_x - 0.05:across_max_y + 0.05]
set yrange [down_max_y + 0.05:down_min_x - 0.05]
unset xtics
unset ytics
unset border
unset grid
unset key

# From light to dark, which stays in order for colour-blind readers and in grey.
set palette defined (0 "#e8ebee", 1 "#fed976", 2 "#fd8d3c", 3 "#e31a1c", 4 "#67001f")
set cbrange [0:load_max > 0 ? load_max : 1]
set cblabel "Load (% of cycles)" offset 0, 0.6
set colorbox horizontal user origin 0.1, 50. / page_height size 0.8, 11. / page_height
set style fill solid border rgb "#666666"

middle(first) = (column(first) + column(first + 1)) / 2
plot data using (middle(2)):($1 < 2 ? middle(4) : NaN):2:3:4:5:6 with boxxyerror \
        linewidth 0.4 fillcolor palette, \
    "" using (middle(2)):($1 == 2 ? middle(4) : NaN):2:3:4:5 with boxxyerror \
        linewidth 0.4 fillcolor rgb "#0072b2", \
    "" using (middle(2)):($1 == 2 ? middle(4) : NaN):("M") with labels font small \
        textcolor rgb "white"
unset output
