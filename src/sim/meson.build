core_sources += files(
  'area.c', 'assumptions.c', 'closed_form.c', 'design.c', 'energy.c', 'memory_use.c',
  'model_notes.c', 'model_size.c', 'outcome.c', 'parts.c', 'power.c', 'resources.c', 'result.c',
  'simulate.c', 'timing.c', 'tokens.c', 'uncertainty.c', 'unused.c')
