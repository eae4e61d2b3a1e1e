cmocka = dependency('cmocka', include_type: 'system', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

test_env = {
  'SOFTMESH': softmesh.full_path(),
  'SOFTMESH_SANITIZED': get_option('b_sanitize') == 'none' ? '0' : '1',
  'SOFTMESH_ONNX': with_onnx ? '1' : '0',
  'SOFTMESH_PREFIX': get_option('prefix'),
  'SOFTMESH_CC': ' '.join(cc.cmd_array()),
  'PYTHONPATH': meson.current_source_dir() / 'support',
  'PYTHONDONTWRITEBYTECODE': '1',
}

# A folder here tests the folder of src/ that has its name. Each test_NAME.c is a cmocka program,
# which may use the folder's other C files and those of support/; each test_NAME.py drives the
# program. All tests run in the top folder of the source tree.
list = ['sh', '-c', 'cd "$MESON_SOURCE_ROOT/tests" && ls -d $0 2>/dev/null; true']
test_includes = include_directories('.')
support = static_library('support', run_command(list, 'support/*.c', check: true).stdout().split(),
  include_directories: test_includes, dependencies: [core_dep, cmocka], build_by_default: false)
foreach folder : run_command(list, '*/', check: true).stdout().split()
  area = folder.strip('/')
  if area in ['bench', 'data', 'fuzz', 'support']
    continue
  endif
  names = run_command(list, area / '*.c ' + area / 'test_*.py', check: true).stdout().split()
  shared = []
  foreach name : names
    shared += name.contains('/test_') ? [] : [name]
  endforeach
  helpers = shared.length() == 0 ? [] : static_library(area, shared,
    include_directories: test_includes, dependencies: [core_dep, cmocka], build_by_default: false)
  foreach name : names
    stem = name.split('/test_')[-1].split('.')[0]
    if name.endswith('.py')
      test(stem, python, args: files(name), env: test_env,
        depends: [softmesh, library, man_page, mpi_modules, python_parts],
        suite: area, workdir: meson.project_source_root(), timeout: 300)
    elif name not in shared
      program = executable(area + '_' + stem, name, include_directories: test_includes,
        link_with: [helpers, support], dependencies: [core_dep, cmocka], build_by_default: false)
      test(stem, program, suite: area, workdir: meson.project_source_root(), timeout: 300)
    endif
  endforeach
endforeach
