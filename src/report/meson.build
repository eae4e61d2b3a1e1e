core_sources += files(
  'figures.c', 'findings.c', 'findings_axes.c', 'findings_best.c', 'findings_designs.c',
  'findings_limits.c', 'label.c', 'memories.c', 'model_document.c', 'noc_document.c',
  'noc_figures.c', 'noc_page.c', 'page.c', 'page_inputs.c', 'page_results.c', 'plot_clouds.c',
  'plot_data.c', 'plot_machine.c', 'plot_points.c', 'plot_sweep.c', 'report.c', 'run_answers.c',
  'run_document.c', 'run_notes.c', 'survey.c', 'table.c', 'teller.c', 'timeline.c')
