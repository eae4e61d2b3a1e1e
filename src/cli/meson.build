cli_sources = files(run_command('sh', '-c', 'cd "$MESON_SOURCE_ROOT/src/cli" && ls *.c', check: true).stdout().split())
cli_deps = [core_without_igraph, program_igraph]
