core_sources += files(
  'bound.c', 'curve.c', 'latency.c', 'pattern.c', 'replay.c', 'replay_arrange.c', 'replay_file.c',
  'traffic.c')
