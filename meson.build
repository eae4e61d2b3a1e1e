project('softmesh', 'c',
  version: '0.2.0',
  meson_version: '>=0.61',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=3'])

cc = meson.get_compiler('c')

# Fused multiply-adds are off so that every instruction set rounds alike. The next two flags let
# the compiler inline sqrt, floor and ceil, and change no value.
add_project_arguments(
  '-D_XOPEN_SOURCE=700', '-DSM_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-ffp-contract=off', '-fno-math-errno', '-fno-trapping-math',
    '-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes',
    '-Wcast-qual', '-Wwrite-strings', '-Wformat=2', '-Wundef', '-Wvla'),
  language: 'c')

if get_option('b_sanitize') != 'none'
  add_project_arguments('-DSM_SANITIZED', language: 'c')
endif
if host_machine.system() == 'darwin'
  add_project_arguments('-D_DARWIN_C_SOURCE', language: 'c')
endif

igraph = dependency('igraph', version: '>=0.10', include_type: 'system')
core_deps = [
  igraph.partial_dependency(compile_args: true, includes: true).as_system(),
  dependency('gsl', include_type: 'system'),
  dependency('libconfig', include_type: 'system'),
  dependency('jansson', include_type: 'system'),
  dependency('yaml-0.1', include_type: 'system'),
  dependency('openmp'),
  cc.find_library('m', required: false),
]
core_includes = include_directories('include', 'src')
core_sources = []
core_parts = []

# Lowest layer first: a folder includes only the folders before it.
foreach layer : ['base', 'numerics', 'config', 'workload', 'readers', 'cluster', 'memory', 'noc',
                 'traffic', 'montecarlo', 'engine', 'dataflow', 'mapper', 'sim', 'check', 'output',
                 'study', 'report', 'api']
  subdir('src' / layer)
endforeach

core = static_library('softmesh-core', core_sources, link_whole: core_parts,
  include_directories: core_includes, dependencies: core_deps,
  gnu_symbol_visibility: 'hidden', pic: true)
core_without_igraph = declare_dependency(
  link_with: core, include_directories: core_includes, dependencies: core_deps)
core_dep = declare_dependency(dependencies: [core_without_igraph, igraph])

# The library exports what include/softmesh marks with SM_API, and keeps only what that needs.
exports = meson.project_source_root() / 'src/api/exports.map'
export_arguments = cc.get_supported_link_arguments(
  '-Wl,--gc-sections', '-Wl,--version-script=' + exports)
subdir('src/python')
if not get_option('program')
  subdir_done()
endif
library = shared_library('softmesh',
  link_whole: core, dependencies: [core_deps, igraph],
  link_args: export_arguments, link_depends: exports,
  version: meson.project_version(), soversion: '0', install: true)

data_dir = get_option('datadir') / 'softmesh'
subdir('src/cli/link')
subdir('src/cli')
softmesh = executable('softmesh', cli_sources, layout_header,
  dependencies: cli_deps, install: true)

install_subdir('include/softmesh', install_dir: get_option('includedir'))
foreach folder : ['topologies', 'workloads', 'plots']
  install_subdir(folder, install_dir: data_dir)
endforeach
install_data('src/cli/completion.bash', rename: 'softmesh',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions')
import('pkgconfig').generate(
  name: 'softmesh', version: meson.project_version(),
  description: 'Simulator of transformers on a mesh of accelerator clusters',
  libraries: ['-L${libdir}', '-lsoftmesh'],
  variables: {'pkgdatadir': '${prefix}' / data_dir},
  install_dir: get_option('libdir') / 'pkgconfig')

python = find_program('python3')
subdir('docs')
subdir('tests')
