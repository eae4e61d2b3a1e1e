core_sources += files(
  'attention.c', 'attention_estimate.c', 'attention_issue.c', 'attention_jobs.c',
  'attention_options.c', 'flat.c', 'issue.c', 'matmul.c', 'mix.c', 'packed.c', 'pool.c',
  'row_estimate.c', 'row_trips.c', 'row_work.c', 'rows.c', 'step.c', 'product/chunk.c',
  'product/estimate.c', 'product/options.c', 'product/patch.c', 'product/program.c',
  'product/shape.c', 'product/terms.c', 'product/tile.c')
