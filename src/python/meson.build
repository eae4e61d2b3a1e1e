# The package holds its own copy of the library and of the shipped files, so it can be moved.
interpreter = import('python').find_installation(required: get_option('python'))
python_parts = []
if interpreter.found()
  package_dir = interpreter.get_install_dir(pure: false, subdir: 'softmesh')
  python_parts += shared_module('_softmesh', name_prefix: '', name_suffix: 'so',
    link_whole: core, dependencies: [core_deps, igraph], link_args: export_arguments,
    install: true, install_dir: package_dir)
  interpreter.install_sources(
    'softmesh/__init__.py', 'softmesh/_library.py', 'softmesh/py.typed',
    pure: false, subdir: 'softmesh')
  foreach folder : ['topologies', 'workloads']
    install_subdir('../..' / folder, install_dir: package_dir)
  endforeach
endif
