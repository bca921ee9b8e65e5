"""Describes the public interface of whichever mvcp is imported."""

import contextlib
import dataclasses
import inspect
import io
import re

import numpy as np

import mvcp
import mvcp.study
from mvcp._cli import main

COMMANDS = ("locate", "evaluate", "import", "simulate", "reproduce", "node")
SCENES = "all-links corners random roof sparse no-stations half-gnss no-gnss round-robin nlos"


def _parameters(function):
    """Each one's name, kind and default, which is None if it is required."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """Of every public function, constructor and method."""
    found = {}
    for module in (mvcp, mvcp.study):
        for name in module.__all__:
            value, title = getattr(module, name), f"{module.__name__}.{name}"
            if value is not mvcp.InputError:
                found[title] = _parameters(value)
            for member, method in vars(value).items() if inspect.isclass(value) else ():
                if member[0] != "_" and inspect.isfunction(method):
                    found[f"{title}.{member}"] = _parameters(method)
    return found


def attributes():
    """Of an object of each class that users are handed, and the columns of its tables."""
    log = mvcp.simulate("all-links", duration=0.5, vehicles=2)
    tracks, fleet, node = mvcp.locate(log), mvcp.Fleet(), mvcp.Node("a")
    node.begin(0)
    objects = {
        "Log": log,
        "Tracks": tracks,
        "Summary": tracks.summary,
        "Score": mvcp.evaluate(tracks, log),
        "Fleet": fleet,
        "Node": node,
        "Estimate": node.end(),
        "Fix": mvcp.multilaterate(np.eye(4, 3), [1, 1, 1, 1]),
    }
    found = {name: [a for a in dir(value) if a[0] != "_"] for name, value in objects.items()}
    for name in ("stations", "ranges", "fixes", "starts", "truth"):
        found[f"Log.{name}"] = list(getattr(log, name))
    for field in dataclasses.fields(tracks.summary):
        if field.name in ("links", "stations", "offsets", "vehicles"):
            found[f"Summary.{field.name}"] = list(getattr(tracks.summary, field.name))
    found["Tracks.to_dataframe"] = list(tracks.to_dataframe().columns)
    found["Fleet.offsets"] = list(fleet.offsets)
    return found | {"Fleet.counts": list(fleet.counts), "Node.counts": list(node.counts)}


def flags(*command):
    """Those that the command's help lists."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    entries = re.findall(r"^  (-\S+(?: \S+)*)", text.getvalue(), re.MULTILINE)
    return sorted(set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", " ".join(entries))))


def moments(table):
    """For each column: sums that change with any value, and with the order of the rows."""
    found = {}
    for name, column in table.items():
        if column.dtype.kind == "U":
            column = np.unique(column, return_inverse=True)[1]
        values = np.nan_to_num(column.astype(float), nan=-1)
        found[name] = [len(values), float(values.sum()), float(values @ np.arange(len(values)))]
    return found


def scene(name):
    log = mvcp.simulate(name, 7, 0.5)
    tables = {
        kind: moments(getattr(log, kind)) for kind in ("stations", "ranges", "fixes", "truth")
    }
    return tables | {"options": {key: np.ravel(v).tolist() for key, v in log.options.items()}}
