# Lays out a key above a figure. Set the array `entry` and `entry_count` first, and
# then `page_height` with room for `legend_height`. `title TEXT @key_at` places entry number i.

entry_letters = 0
do for [i = 1:entry_count] { entry_letters = max(entry_letters, strlen(entry[i])) }
entry_width = 50 + 7.3 * entry_letters
legend_columns = min(entry_count, max(1, floor((page_width - 4) / entry_width)))
legend_rows = ceil(1. * entry_count / legend_columns)
legend_columns = ceil(1. * entry_count / legend_rows)
legend_height = 12 + 19 * legend_rows
legend_left = 42 + (page_width - legend_columns * entry_width) / 2

key_x(i) = (legend_left + ((i - 1) % legend_columns) * entry_width) / page_width
key_y(i) = 1 - (14. + 19 * ((i - 1) / legend_columns)) / page_height
key_at = "at screen key_x(i), screen key_y(i) left"
