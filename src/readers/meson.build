core_sources += files(
  'reader.c', 'scalesim.c', 'topology.c', 'floogen/chip.c', 'floogen/fields.c', 'floogen/floogen.c',
  'floogen/grid.c', 'floogen/params.c', 'floogen/roles.c', 'floogen/yaml.c',
  'huggingface/families.c', 'huggingface/huggingface.c', 'huggingface/identify.c',
  'huggingface/json.c', 'huggingface/leftovers.c', 'huggingface/members.c', 'huggingface/modules.c',
  'huggingface/particulars.c', 'huggingface/quantisation.c', 'huggingface/rules.c')
subdir('onnx')
