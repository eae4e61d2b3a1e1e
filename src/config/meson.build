core_sources += files(
  'clock.c', 'config.c', 'file.c', 'functions.c', 'listed.c', 'lists.c', 'settings.c', 'source.c',
  'token.c')
