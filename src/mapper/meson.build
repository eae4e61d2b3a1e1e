core_sources += files(
  'allocation.c', 'belief.c', 'choices.c', 'contest.c', 'corners.c', 'drafts.c', 'freedom.c',
  'liveness.c', 'memo.c', 'neighbours.c', 'pins.c', 'plan.c', 'race.c', 'residency.c', 'search.c',
  'slicing.c', 'steps.c', 'trials.c', 'uses.c', 'wording.c')
