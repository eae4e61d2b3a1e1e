core_sources += files(
  'conflicts.c', 'delay.c', 'kernel.c', 'kernel_avx2.c', 'kernel_avx512.c', 'kernel_portable.c',
  'paths.c', 'tally.c')
