# ONNX files are read through protobuf-c, with code that is generated from the system's onnx.proto.
fs = import('fs')
protobuf_c = dependency('libprotobuf-c', include_type: 'system', required: get_option('onnx'))
protoc_c = find_program('protoc-c', native: true, required: get_option('onnx'))
schema = get_option('onnx_proto')
with_onnx = protobuf_c.found() and protoc_c.found() and fs.is_file(schema)
if with_onnx
  generated = custom_target('onnx.pb-c', output: ['onnx.pb-c.c', 'onnx.pb-c.h'],
    command: [protoc_c, '--proto_path', fs.parent(schema), '--c_out', '@OUTDIR@', schema])
  messages = static_library('onnx-messages', generated, dependencies: protobuf_c,
    c_args: ['-w', '-DNDEBUG'], gnu_symbol_visibility: 'hidden', pic: true)
  core_deps += protobuf_c
  core_parts += messages
  core_sources += generated[1]
  core_sources += files(
    'dims.c', 'layers.c', 'lower.c', 'model.c', 'numbers.c', 'onnx.c', 'operands.c',
    'operators.c', 'patterns.c', 'shapes.c', 'strip.c', 'untimed.c', 'walk.c')
elif get_option('onnx').enabled()
  error('@0@ is missing; install libonnx-dev, or set -Donnx_proto'.format(schema))
else
  core_sources += files('absent.c')
endif
