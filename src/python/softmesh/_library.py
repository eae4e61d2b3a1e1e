"""The C library: its functions, its errors, and calls that Ctrl-C interrupts."""

import ctypes
import json
import os
import threading
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_int, c_int32, c_size_t, c_void_p
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parent


class Error(Exception):
    """A run failed, or memory or disk space ran out."""


class InputError(Error, ValueError):
    """A file, a setting or an argument was refused."""


_Message = ctypes.c_char * 1024
_BAD_INPUT = 2
_STOP = POINTER(c_int32)
_TEXT = POINTER(c_void_p)
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "sm_version": (c_char_p, []),
    "sm_config_create": (c_void_p, []),
    "sm_config_destroy": (None, [c_void_p]),
    "sm_config_include_from": (None, [c_void_p, c_char_p]),
    "sm_config_load_topology": (c_int, [c_void_p, c_char_p, _Message]),
    "sm_config_load_workload": (c_int, [c_void_p, c_char_p, _Message]),
    "sm_config_set": (c_int, [c_void_p, c_char_p, c_char_p, _Message]),
    "sm_run_json": (c_int, [c_void_p, c_int32, _STOP, _TEXT, _Message]),
    "sm_sweep_json": (c_int, [POINTER(c_void_p), c_size_t, POINTER(c_char_p), c_int32, c_char_p,
                              c_int32, _STOP, _TEXT, _Message]),
    "sm_study_json": (c_int, [c_char_p, _TEXT, _Message]),
    "sm_json_free": (None, [c_void_p]),
}


def _load() -> ctypes.CDLL:
    library = ctypes.CDLL(str(FOLDER / "_softmesh.so"))
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


c = _load()


def encode(text: "str | os.PathLike[str]") -> bytes:
    """Text for C, which would cut it at a NUL."""
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise InputError(f"{text!r} holds a NUL character")
    return encoded


def call(function: Callable[..., int], *arguments: object) -> None:
    """Calls a function that ends with an error, and raises that."""
    message = _Message()
    status = function(*arguments, message)
    if status != 0:
        kind = InputError if status == _BAD_INPUT else Error
        raise kind(message.value.decode(errors="replace"))


def answer(function: Callable[..., int], *arguments: object) -> dict[str, Any]:
    """Calls a function that gives JSON."""
    text = c_void_p()
    call(function, *arguments, ctypes.byref(text))
    try:
        document: dict[str, Any] = json.loads(ctypes.string_at(text))
    finally:
        c.sm_json_free(text)
    return document


def answer_until_interrupted(function: Callable[..., int], *arguments: object) -> dict[str, Any]:
    """The same for one that takes a flag to stop it. It runs on a thread of its own, so that this
    one can take signals."""
    stop = c_int32()
    documents: list[dict[str, Any]] = []
    errors: list[Exception] = []
    done = threading.Event()

    def work() -> None:
        try:
            documents.append(answer(function, *arguments, ctypes.byref(stop)))
        except Exception as error:
            errors.append(error)
        finally:
            done.set()

    interruption = None
    threading.Thread(target=work).start()
    while not done.is_set():  # the call uses its arguments until it ends
        try:
            done.wait(0.1)
        except BaseException as caught:
            stop.value = 1
            interruption = caught
    if interruption is not None:
        raise interruption
    if errors:
        raise errors[0]
    return documents[0]
