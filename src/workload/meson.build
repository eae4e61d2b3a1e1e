core_sources += files(
  'attention_sublayer.c', 'dispatch.c', 'ends.c', 'ffn_sublayer.c', 'fusion.c', 'graph.c',
  'graph_build.c', 'layer_set.c', 'layers.c', 'listed.c', 'mask.c', 'repeats.c', 'shape.c',
  'stack.c', 'towers.c', 'transformer.c')
