core_sources += files(
  'axis.c', 'command.c', 'cores.c', 'details.c', 'fields.c', 'folder.c', 'format_1.c', 'goal.c',
  'journal.c', 'manifest.c', 'merge.c', 'pool.c', 'ranks.c', 'record.c', 'runner.c', 'search.c',
  'study.c', 'surrogate.c', 'sweep.c')
core_deps += [dependency('threads'), cc.find_library('dl', required: false)]

# MPI is linked into a module that ranks.c loads only under a launcher.
mpi = dependency('mpi', language: 'c', required: false, include_type: 'system')
if not mpi.found()
  mpi = dependency('mpich', required: false, include_type: 'system')
endif
module_dir = get_option('libdir') / 'softmesh'
mpi_modules = []
if mpi.found() and get_option('program')
  mpi_modules += shared_module('softmesh-mpi', 'mpi_module.c',
    name_prefix: '', name_suffix: 'so', gnu_symbol_visibility: 'hidden',
    include_directories: core_includes, dependencies: mpi,
    install: true, install_dir: module_dir)
endif

module_paths = configuration_data()
module_paths.set10('SM_WITH_MPI', mpi.found())
module_paths.set_quoted('SM_MODULE_IN_BUILD', 'src/study/softmesh-mpi.so')
module_paths.set_quoted('SM_MODULE_FROM_BINDIR', '..' / module_dir / 'softmesh-mpi.so')
module_paths.set_quoted('SM_MODULE_INSTALLED', get_option('prefix') / module_dir / 'softmesh-mpi.so')
configure_file(output: 'module_paths.h', configuration: module_paths)
