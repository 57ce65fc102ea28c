"""A fitted model in Go."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import _options
from ._core import Call, Fields, Listener, ask


@dataclass(frozen=True)
class Progress:
    """The best fit so far of the model in hand. Early on, its nlml is an estimate."""

    evaluations: int
    kernel: str
    noise: str
    nlml: float


def reporting(callback: Callable[[Progress], object] | None) -> list[Listener]:
    def listen(_: Call, event: str, content: Fields) -> None:
        if event == "progress" and callback:
            callback(Progress(content["evaluations"], content["kernel"], content["noise"], float(content["nlml"][0])))

    return [listen]


class Model:
    """Never changes, and pickles as its model file."""

    def __init__(self, call: Call, threads: int | None) -> None:
        self.call, self.threads = call, threads
        self.summary: Fields = call.reply["summary"]

    def file(self) -> bytes:
        packed: bytes = ask("save", model=self.call)["packed"]
        return packed

    def __reduce__(self) -> tuple[Callable[..., "Model"], tuple[Any, ...]]:
        return load, (self.file(), self.threads)

    def __deepcopy__(self, _: object) -> "Model":
        return self


def load(file: bytes, threads: int | None) -> Model:
    """Pickles refer to this function by name."""
    return Model(Call("load", packed=file, threads=_options.threads(threads)), threads)
