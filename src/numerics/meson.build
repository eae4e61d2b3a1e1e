core_sources += files(
  'accuracy.c', 'bf16.c', 'exp.c', 'gelu.c', 'gsl.c', 'minimax.c', 'softmax.c')
