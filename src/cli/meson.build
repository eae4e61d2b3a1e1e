cli_sources = files(
  'accuracy.c', 'arguments.c', 'command.c', 'dram.c', 'help.c', 'list.c', 'main.c', 'mc.c', 'noc.c',
  'noc_replay.c', 'noc_traffic.c', 'report.c', 'run.c', 'search.c', 'shipped.c', 'study_command.c',
  'study_progress.c', 'study_setup.c', 'sweep.c', 'validate.c', 'verify.c')
cli_deps = [core_without_igraph, program_igraph]
