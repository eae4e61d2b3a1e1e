core_sources += files(
  'activations.c', 'attention_kernels.c', 'claims.c', 'claims_cluster.c', 'claims_mesh.c',
  'claims_others.c', 'codes.c', 'datapath.c', 'direct.c', 'direct_product.c', 'direct_rows.c',
  'exact.c', 'kernels.c', 'row_kernels.c', 'validate.c', 'verify.c', 'window_kernels.c')
