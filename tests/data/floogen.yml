# Three columns and two rows of cores, between a column of memory tiles and one with a host.
name: sample
network_type: narrow-wide
params:
  columns: 3
  last: "${columns - 1}"

routing:
  route_algo: YX
  collective:
    en_wide_multicast: true
    en_barrier: true
    en_wide_reduction: {rd_pipeline_depth: 7}

protocols:
  - &thin {name: thin, type: narrow, protocol: AXI4, data_width: 32}
  - {<<: *thin, name: fat, type: wide, data_width: 128}

endpoints:
  - name: host
    mgr_port_protocol: [thin]
  - name: pad
    addr_range: {start: 0x0, end: 0x1_0000}
    sbr_port_protocol: [fat]
  - name: tile
    array: ["${columns}", 2]
    mgr_port_protocol: [thin, fat]
    sbr_port_protocol: [thin, fat]
  - name: bank
    array: [3]
    addr_range: {base: 0x10_0000_0000, size: 0x4000_0000}
    sbr_port_protocol: [fat]

routers:
  - {name: core, array: ["${columns}", 2], xy_id_offset: {x: 4, y: 0}}
  - {name: left, array: [1, 2]}
  - {name: right, array: [1, 2], xy_id_offset: {x: 16, y: 0}}

connections:
  - src: tile
    dst: core
    src_range: [[0, "${last}"], [0, 1]]
    dst_range: [[0, "${last}"], [0, 1]]
    dst_dir: Eject
  - {src: left, dst: bank, src_range: [[0, 0], [1, 0]], dst_range: [[0, 1]], src_dir: Eject}
  - {src: bank, dst: core, src_idx: 2, dst_idx: [1, 0], dst_dir: South}
  - {src: host, dst: right, dst_idx: [0, 1], dst_dir: Eject}
  - {src: pad, dst: right, dst_idx: [0, 0], dst_dir: Eject}
  - {src: left, dst: core, src_range: [[0, 0], [0, 1]], dst_range: [[0, 0], [0, 1]], src_dir: East}
  - {src: right, dst: core, src_range: [[0, 0], [0, 1]], dst_range: [["${last}", "${last}"], [0, 1]], dst_dir: East}
