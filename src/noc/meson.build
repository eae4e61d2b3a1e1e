core_sources += files(
  'axi.c', 'axi_records.c', 'collective.c', 'collective_set.c', 'fabric_kinds.c', 'forward.c',
  'graph.c', 'ideal.c', 'network.c', 'places.c', 'ports.c', 'remarks.c', 'routing.c', 'setup.c',
  'topology.c', 'wormhole.c', 'wormhole_turns.c', 'floonoc/fabric.c', 'floonoc/fork.c',
  'floonoc/merge.c', 'floonoc/run.c', 'floonoc/standstill.c', 'floonoc/terminal.c',
  'floonoc/wheel.c', 'vc/fabric.c', 'vc/router.c', 'vc/terminal.c')
