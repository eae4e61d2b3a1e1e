"""Writes small ONNX models, field by field from onnx.proto. Weights have dimensions and no data."""

import struct

FLOAT, INT8, INT64 = 1, 3, 7


def varint(number):
    number &= (1 << 64) - 1
    out = bytearray()
    while number > 127:
        out.append(number & 127 | 128)
        number >>= 7
    return bytes(out) + bytes([number])


def field(number, value):
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    if isinstance(value, float):
        return varint(number << 3 | 5) + struct.pack("<f", value)
    data = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(data)) + data


def tensor(name, dims, kind=FLOAT, data=b""):
    head = b"".join(field(1, dim) for dim in dims) + field(2, kind) + field(8, name)
    return head + (field(9, data) if data else b"")


def value_info(name, dims):
    shape = b"".join(field(1, field(1 if isinstance(d, int) else 2, d)) for d in dims)
    return field(1, name) + field(2, field(1, field(1, FLOAT) + field(2, shape)))


def attribute(name, value):
    if isinstance(value, list):
        return field(1, name) + b"".join(field(8, item) for item in value)
    return field(1, name) + field({int: 3, float: 2, str: 4}[type(value)], value)


class Model:
    """`m.Add(a, b)` adds a node and returns its output. Numbers and lists become constants."""

    def __init__(self):
        self.nodes, self.rest, self.count = [], b"", 0

    def name(self):
        self.count += 1
        return f"t{self.count}"

    def input(self, *dims):
        name = self.name()
        self.rest += field(11, value_info(name, dims))
        return name

    def weight(self, *dims, kind=FLOAT, data=b""):
        name = self.name()
        self.rest += field(5, tensor(name, dims, kind, data))
        return name

    def store_shape(self, name, *dims):
        self.rest += field(13, value_info(name, dims))
        return name

    def operand(self, value):
        if isinstance(value, float):
            return self.weight(data=struct.pack("<f", value))
        if isinstance(value, int):
            return self.weight(kind=INT64, data=struct.pack("<q", value))
        if isinstance(value, list):
            return self.weight(len(value), kind=INT64, data=struct.pack(f"<{len(value)}q", *value))
        return value

    def __getattr__(self, op_type):
        def add(*inputs, outputs=1, **attributes):
            names = outputs if isinstance(outputs, list) else [self.name() for _ in range(outputs)]
            self.nodes.append(
                b"".join(field(1, self.operand(value)) for value in inputs)
                + b"".join(field(2, name) for name in names) + field(4, op_type)
                + b"".join(field(5, attribute(*pair)) for pair in attributes.items()))
            return names[0] if len(names) == 1 else names
        return add

    def graph(self, *outputs):
        return (b"".join(field(1, node) for node in self.nodes) + self.rest
                + b"".join(field(12, field(1, name)) for name in outputs))

    def file(self, *outputs):
        return field(1, 8) + field(8, field(2, 17)) + field(7, self.graph(*outputs))
