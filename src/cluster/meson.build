core_sources += files(
  'cluster.c', 'dma.c', 'function.c', 'redmule.c', 'sharing.c', 'softex.c')
