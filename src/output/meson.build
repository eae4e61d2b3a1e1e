core_sources += files(
  'document.c', 'document_cell.c', 'document_json.c', 'document_text.c', 'gnuplot.c', 'html.c',
  'output.c')
