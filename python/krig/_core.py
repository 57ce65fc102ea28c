"""Calls into the Go library. cmd/libkrig describes the messages."""

import ctypes
import functools
import json
import os
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Fields = dict[str, Any]
FilePath = str | os.PathLike[str]

PATIENCE = 50  # milliseconds between looks at Ctrl-C
FORKED = (
    "krig cannot run in a process that was forked after krig had been used; start processes with "
    'multiprocessing.get_context("spawn") or "forkserver", or use threads, or joblib\'s default backend'
)


class KrigWarning(UserWarning):
    """Something about the data or the fit that its user should know."""


def warn(messages: Iterable[str] | None) -> None:
    """Warn once of each message, at the line that called krig."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages or ()):
        warnings.warn(message, KrigWarning, stacklevel=level)


@functools.cache
def _load() -> tuple[ctypes.CDLL, int]:
    """Start Go's runtime. That waits for the first call, so that a process may fork until then."""
    path = Path(__file__).with_name("libkrig" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so"))
    if not path.exists():
        raise ImportError(f"{path} is missing; build it with `pip install .` in a clone of krig")
    go, number, pointer = ctypes.CDLL(str(path)), ctypes.c_int64, ctypes.c_void_p
    signatures: list[tuple[Any, list[Any], Any]] = [
        (go.krig_start, [pointer, pointer, number], number),
        (go.krig_wait, [number, number], number),
        (go.krig_size, [number, number], number),
        (go.krig_take, [number, number, pointer, number], None),
        (go.krig_answer, [number, number, pointer, number], None),
        (go.krig_free, [number], None),
    ]
    for function, arguments, result in signatures:
        function.argtypes, function.restype = arguments, result
    return go, os.getpid()


def _library() -> ctypes.CDLL:
    go, owner = _load()
    if owner != os.getpid():  # a fork leaves Go's threads behind, so a call would hang
        raise RuntimeError(FORKED)
    return go


def _free(call: int) -> None:
    go, owner = _load()
    if owner == os.getpid():
        go.krig_free(call)


class Listener(Protocol):
    """Hears a call's messages before its last, and "idle" while there are none."""

    def __call__(self, call: "Call", event: str, content: Fields, /) -> None: ...


class Call:
    """An operation that has run in Go. What it made there lives as long as this does."""

    def __init__(self, operation: str, listeners: Iterable[Listener] = (), **arguments: Any) -> None:
        self.id = self._start({"operation": operation, **arguments})
        free = weakref.finalize(self, _free, self.id)
        try:
            self.reply = self._finish(list(listeners))
        except BaseException:
            free()
            raise

    @staticmethod
    def _start(request: Fields) -> int:
        arrays: list[NDArray[Any]] = []

        def attach(value: object) -> object:
            if isinstance(value, Call):
                return value.id
            if isinstance(value, np.generic):
                return value.item()
            if isinstance(value, bytes):
                arrays.append(np.frombuffer(value, np.uint8))
            elif isinstance(value, np.ndarray):
                arrays.append(np.ascontiguousarray(value, np.float64))
            else:
                raise TypeError(f"krig cannot take {value!r} as a setting")
            return len(arrays)

        header = json.dumps(request, default=attach, allow_nan=False).encode()
        parts = [np.frombuffer(header, np.uint8), *arrays]
        pointers = (ctypes.c_void_p * len(parts))(*(part.ctypes.data for part in parts))
        sizes = (ctypes.c_int64 * len(parts))(*(part.nbytes for part in parts))
        return int(_library().krig_start(pointers, sizes, len(parts)))

    def _finish(self, listeners: list[Listener]) -> Fields:
        while True:
            message: Fields = {"event": "idle", "content": {}}
            if _library().krig_wait(self.id, PATIENCE) > 0:
                message = json.loads(self._take(0, np.uint8).tobytes(), object_hook=self._detach)
            event, content = message["event"], message["content"]
            if event == "done":
                return dict(content)
            if event == "error":
                raise ValueError(content["text"])
            if event == "panic":
                raise RuntimeError(f"krig has a bug; please report it, with this text: {content['text']}")
            for listen in listeners:
                listen(self, event, content)

    def _take(self, part: int, kind: type[np.generic]) -> NDArray[Any]:
        size = _library().krig_size(self.id, part)
        array = np.empty(size // np.dtype(kind).itemsize, kind)
        _library().krig_take(self.id, part, array.ctypes.data, array.nbytes)
        return array

    def _detach(self, value: Fields) -> object:
        if "$floats" in value:
            return self._take(value["$floats"], np.float64)
        if "$bytes" in value:
            return self._take(value["$bytes"], np.uint8).tobytes()
        return value

    def __reduce__(self) -> NoReturn:
        raise TypeError("this object lives in krig's library, so it cannot be copied or pickled")

    def answer(self, task: int, output: bytes) -> None:
        """Hand over the output of a task that the call asked for."""
        _library().krig_answer(self.id, task, output, len(output))


def ask(operation: str, **arguments: Any) -> Fields:
    """Return the reply of an operation that makes nothing to keep."""
    return Call(operation, **arguments).reply


class Packed:
    """Bytes that Go unpacks once in each process that uses them."""

    def __init__(self, operation: str, packed: bytes, arguments: Fields | None = None) -> None:
        self._recipe, self._lock = (operation, packed, arguments or {}), threading.Lock()
        self._call: Call | None = None

    def opened(self) -> Call:
        operation, packed, arguments = self._recipe
        with self._lock:
            self._call = self._call or Call(operation, packed=packed, **arguments)
            return self._call

    def __reduce__(self) -> tuple[Callable[..., "Packed"], tuple[Any, ...]]:
        return Packed, self._recipe

    def __sizeof__(self) -> int:  # Dask weighs this before it moves one
        return len(self._recipe[1])


def write(path: FilePath, content: bytes) -> None:
    """Replace a file, so that no failure leaves it half written."""
    try:
        ask("write", path=os.fsencode(path), content=content)
    except ValueError as error:
        raise OSError(str(error)) from None
