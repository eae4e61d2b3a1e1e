core_sources += files(
  'allocation.c', 'choices.c', 'drafts.c', 'freedom.c', 'liveness.c', 'memo.c', 'pins.c', 'plan.c',
  'race.c', 'residency.c', 'search.c', 'slicing.c', 'steps.c', 'trials.c', 'uses.c', 'wording.c')
