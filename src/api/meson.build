core_sources += files(
  'json.c', 'softmesh.c')
