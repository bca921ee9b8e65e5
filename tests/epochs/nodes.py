"""A scene through the C API's nodes, built in float as on a microcontroller."""

import ctypes
from ctypes import c_float, c_int, c_int32, c_int64, c_size_t, c_uint16, c_uint32, c_void_p

import numpy as np

from mvcp._keys import key_of
from mvcp._options import resolve
from tests.c.build import portable_library

STATUSES = "ok", "ambiguous", "inconsistent", "degenerate", "coasting", "unknown"
UNPACK = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
Point = c_float * 3


class Config(ctypes.Structure):
    _fields_ = (
        ("key", c_uint32),
        ("origin", c_int32 * 3),
        ("rounds", c_int),
        ("accel", c_float * 2),
        ("range_sigma", c_float),
        ("range_bias", c_float),
        ("gnss_correlation", c_float),
        ("height", c_float * 2),
        ("learn_accel", c_int),
        ("gnss_shared", c_float),
        ("range_scale", c_float),
        ("curvature", c_float * 2),
        ("room", c_uint16 * 4),
        ("sensors", c_uint16),
    )


class Estimate(ctypes.Structure):
    _fields_ = (("numbers", c_float * 14), ("status", c_int), ("yaw", c_float * 2))


class Node:
    def __init__(self, name, options):
        self.memory, self.handle = (c_int64 * 8192)(), c_void_p()
        o = resolve(options)
        config = Config(
            key=key_of(name),
            rounds=o.exchanges,
            accel=tuple(o.with_accel().accel),
            range_sigma=o.range_sigma,
            range_bias=o.range_bias,
            gnss_correlation=o.gnss_correlation,
            height=tuple(o.limits),
            learn_accel=o.accel is None,
            gnss_shared=o.gnss_shared,
            range_scale=o.range_scale or 0,
            curvature=o.curvature,
            room=(16, 64, 64, 9),
        )
        size = c_size_t(ctypes.sizeof(self.memory))
        init = portable_library("float").mvcp_node_init
        assert init(ctypes.byref(self.handle), self.memory, size, ctypes.byref(config)) == 0

    def call(self, name, *arguments):
        return getattr(portable_library("float"), f"mvcp_node_{name}")(self.handle, *arguments)

    def give(self, name, *arguments):
        assert self.call(name, *arguments) == 0

    def send(self):
        message = ctypes.create_string_buffer(110)
        size = self.call("send", message)
        return message.raw[:size]

    def end(self):
        estimate = Estimate()
        self.call("end", ctypes.byref(estimate))
        numbers = np.array(estimate.numbers, float)
        return {
            "position": numbers[:3],
            "velocity": numbers[3:6],
            "covariance": numbers[6:12][UNPACK],
            "offset": numbers[12],
            "offset_sigma": numbers[13],
            "status": STATUSES[estimate.status],
        }


def by_float_nodes(scene):
    """Each epoch's estimates by name. No message is lost."""
    nodes, estimates = {}, []

    def node(name):
        if name not in nodes:
            nodes[name] = Node(name, scene.options)
            if name in scene.starts:
                position, sigma = scene.starts[name]
                nodes[name].give("start", Point(*position), c_float(sigma))
        return nodes[name]

    for now, ranges, fixes, heights in scene.epochs:
        for time, name, position, sigmas in fixes:
            node(name).give("fix", c_int64(time), Point(*position), Point(*sigmas))
        for time, name, *reading in heights:
            node(name).call("height", c_int64(time), *map(c_float, reading))  # a plane refuses it
        for time, a, b, *reading in ranges:
            for me, other in ((a, b), (b, a)):
                head, tail = (c_int64(time), c_uint32(key_of(other))), map(c_float, reading)
                if other in scene.stations:
                    node(me).give("station", *head, Point(*scene.stations[other]), *tail)
                elif me not in scene.stations:
                    node(me).give("range", *head, *tail)
        for one in nodes.values():
            one.give("begin", c_int64(now))
        while messages := {one: sent for one in nodes.values() if (sent := one.send())}:
            for sender, message in messages.items():
                for one in nodes.values():
                    if one is not sender:
                        one.give("receive", message, c_size_t(len(message)))
        estimates.append({name: one.end() for name, one in nodes.items()})
    return estimates
