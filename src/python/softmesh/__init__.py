"""softmesh, the simulator of many-cluster meshes. Results are plain rows that pandas takes.

    >>> softmesh.run("paper", "gpt2-xl", mode="wormhole", settings={"mesh.size": 4})["tops"]
    >>> pandas.DataFrame(softmesh.sweep("paper", "vit-base", vary={"mesh.size": range(1, 9)}))

Keys, fields and messages are those of the softmesh command. Ctrl-C stops any call.
"""

import ctypes
import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, Optional, Union

from . import _library
from ._library import Error, InputError, c, encode

__all__ = ["Error", "InputError", "Study", "open_study", "run", "search", "sweep", "topologies",
           "workloads"]
__version__: str = c.sm_version().decode()

Row = dict[str, Any]
Value = Union[str, int, float, bool]
Name = Union[str, "os.PathLike[str]"]  # a file, or one that is shipped
Names = Union[Name, Iterable[Name]]
Values = Union[Value, Iterable[Value]]  # a text may be a range, as in "1..8"


class Study(list[Row]):
    """A row for each point, with the columns of results.csv."""

    def __init__(self, document: Row) -> None:
        super().__init__(document["points"])
        #: The best point that meets the requirements, or None.
        self.best: Optional[Row] = next(
            (row for row in self if row["point"] == document["best_point"]), None)
        #: What came up in opening the folder.
        self.notes: list[str] = document.get("notes", [])


def topologies() -> list[str]:
    """The names of the shipped topologies."""
    return _shipped("topologies")


def workloads() -> list[str]:
    """The names of the shipped workloads."""
    return _shipped("workloads")


def run(topology: Name, workload: Name, *, mode: Optional[str] = None,
        settings: Optional[Mapping[str, Value]] = None, threads: int = 0) -> Row:
    """One workload on one machine: the fields, the tables as lists of rows, and `notes`."""
    everything = {**(settings or {}), **({"sim.mode": mode} if mode is not None else {})}
    with _config(topology, workload, everything) as config:
        return _library.answer_until_interrupted(c.sm_run_json, config, _threads(threads))


def sweep(topology: Names, workload: Names, *, vary: Optional[Mapping[str, Values]] = None,
          mode: Union[str, Iterable[str], None] = None,
          settings: Optional[Mapping[str, Value]] = None,
          require: Union[str, Iterable[str]] = (), minimise: Optional[str] = None,
          maximise: Optional[str] = None, output: Optional[Name] = None,
          threads: int = 0) -> Study:
    """Every combination of the topologies, the workloads and the varied settings.

    With `output` the study is kept in that folder, and the same call resumes it.
    """
    members = _members(vary, mode, settings, require, minimise, maximise)
    return _study(False, topology, workload, members, settings, output, threads)


def search(topology: Names, workload: Names, *, vary: Optional[Mapping[str, Values]] = None,
           mode: Union[str, Iterable[str], None] = None,
           settings: Optional[Mapping[str, Value]] = None,
           require: Union[str, Iterable[str]] = (), minimise: Optional[str] = None,
           maximise: Optional[str] = None, output: Optional[Name] = None,
           threads: int = 0) -> Study:
    """As `sweep`, but only the points that may be best are run, and only they have rows."""
    members = _members(vary, mode, settings, require, minimise, maximise)
    return _study(True, topology, workload, members, settings, output, threads)


def open_study(folder: Name) -> Study:
    """A stored study of any release, with its figures as they were stored."""
    return Study(_library.answer(c.sm_study_json, encode(folder)))


def _shipped(kind: str) -> list[str]:
    return sorted(path.stem for path in (_library.FOLDER / kind).glob("*.cfg"))


def _find(kind: str, name: Name) -> bytes:
    """The user's own file if there is one, or else the shipped one of that name."""
    text = os.fspath(name)
    encoded = encode(text)
    if os.path.lexists(text) and not os.path.isdir(text):
        return encoded
    stem = text.lower().removesuffix(".cfg")
    if stem in _shipped(kind):
        return encode(_library.FOLDER / kind / f"{stem}.cfg")
    near = difflib.get_close_matches(stem, _shipped(kind), 1)
    hint = f"did you mean {near[0]}?" if near else f"softmesh.{kind}() lists what is shipped"
    raise InputError(f"{text}: no such file, nor one of the shipped {kind}; {hint}")


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _listed(values: Any) -> list[Any]:
    return [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)


def _threads(threads: int) -> int:
    if abs(threads) >= 1 << 31:
        raise InputError(f"threads is {threads}; expected 0 to 1024")
    return threads


@contextmanager
def _config(topology: Name, workload: Name, settings: Mapping[str, Value]) -> Iterator[int]:
    config: Optional[int] = c.sm_config_create()
    if config is None:
        raise MemoryError
    try:
        for kind, name, load in (("topologies", topology, c.sm_config_load_topology),
                                 ("workloads", workload, c.sm_config_load_workload)):
            folder = encode(_library.FOLDER / kind)
            c.sm_config_include_from(config, folder)
            _library.call(load, config, _find(kind, name))
            c.sm_config_include_from(config, None)
        for key, value in settings.items():
            _library.call(c.sm_config_set, config, encode(key), encode(_text(value)))
        yield config
    finally:
        c.sm_config_destroy(config)


def _members(vary: Optional[Mapping[str, Values]], mode: Union[str, Iterable[str], None],
             settings: Optional[Mapping[str, Value]], require: Union[str, Iterable[str]],
             minimise: Optional[str], maximise: Optional[str]) -> dict[str, Optional[str]]:
    """What stands in place of the topology's own sweep group. None drops a member of that."""
    if minimise is not None and maximise is not None:
        raise InputError("there are two objectives; make one of them a requirement")
    members: dict[str, Optional[str]] = {}
    lists = {**(vary or {}), **({"sim.mode": mode} if mode is not None else {})}
    for key, values in lists.items():
        members[key] = ",".join(map(_text, _listed(values)))
    if requirements := _listed(require):
        members["require"] = ",".join(requirements)
    if minimise is not None or maximise is not None:
        members.update(minimise=minimise, maximise=maximise)
    return {**members, **{key: None for key in settings or {} if key not in members}}


def _study(is_search: bool, topology: Names, workload: Names, members: dict[str, Optional[str]],
           settings: Optional[Mapping[str, Value]], output: Optional[Name], threads: int) -> Study:
    if members.get("topology") is not None:
        raise InputError("to vary the topology, give a list of them as the first argument")
    machines = _listed(topology)
    members["topology"] = ",".join(map(str, range(len(machines)))) if len(machines) > 1 else None
    words = [None if word is None else encode(word) for pair in members.items() for word in pair]
    with ExitStack() as stack:
        configs = [stack.enter_context(_config(machine, work, settings or {}))
                   for work in _listed(workload) for machine in machines]
        document = _library.answer_until_interrupted(
            c.sm_sweep_json, (ctypes.c_void_p * len(configs))(*configs), len(configs),
            (ctypes.c_char_p * (len(words) + 1))(*words, None), is_search,
            None if output is None else encode(output), _threads(threads))
    return Study(document)
