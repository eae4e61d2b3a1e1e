core_sources += files(
  'calendar.c', 'csv.c', 'error.c', 'heap.c', 'notes.c', 'number.c', 'pages.c', 'path.c', 'text.c',
  'words.c')
