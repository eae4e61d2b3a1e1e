core_sources += files(
  'channel.c', 'device.c', 'devices.c', 'memory.c', 'pace.c', 'pipe.c', 'replay.c', 'usage.c')
