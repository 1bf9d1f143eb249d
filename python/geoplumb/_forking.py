"""Working in a forked child, in which polars would hang.

A fork copies no threads. So once polars has started its own in a process, a forked child's polars
waits for them for ever, and nothing can start them again. Such a child passes each call of the
public API to a helper: one fresh process, which lives as long as the child does.
"""

from __future__ import annotations

import io
import os
import pickle
import re
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import reduce, wraps
from pathlib import Path
from types import FunctionType
from typing import Any

import polars as pl

from . import _core
from ._geodesy.errors import GeoplumbError, GeoplumbWarning, warn
from ._geodesy.results import recorded_settings, with_settings

_WITHOUT_POLARS = (
    "_runtime",
    "_progress",
    "_field.anomalies",
    "_field.kernels",
    "_geodesy.results",
)
"""The modules whose public functions are safe as they are."""
_CLASSES = ("Astrogeoid", "GravityField")
"""The public classes whose methods are not."""
_POLARS_THREAD = re.compile(r"polars-\d|async-executor|tokio-")


class _Helper:
    """The process that works for this one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: Any = None

    def _start(self) -> None:
        import subprocess
        from multiprocessing.connection import Pipe

        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", f"import {__name__} as f; f.serve({theirs.fileno()})"],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )

    def _exchange(self, request: bytes) -> bytes:
        with self._lock:
            if self._process is None:
                self._start()
            try:
                self._connection.send_bytes(request)
                return self._connection.recv_bytes()
            except BaseException:
                self._process.kill()
                self._process.wait()
                self._process = None
                raise

    def call(self, name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        """The result of the public function or method of this name."""
        state = Path.cwd(), _core.threads(), _core.vector_path()
        try:
            answer = self._exchange(_packed((name, arguments, options, state)))
        except (AttributeError, EOFError, OSError, TypeError, pickle.PicklingError) as error:
            raise GeoplumbError(
                f"polars cannot run in this forked process, nor could {name} be passed to another "
                f"({error or 'it died'}); use multiprocessing.get_context('spawn')"
            ) from error
        result, failure, messages = pickle.loads(answer)
        for message in messages:
            warn(message)
        if failure is not None:
            raise failure
        return result


_helper: _Helper | None = None
"""Only a process whose polars has lost its threads has one."""
_polars_had_threads = False


def _before_fork() -> None:
    global _polars_had_threads
    tasks, names = Path("/proc/self/task"), []
    for task in tasks.glob("*"):
        with suppress(OSError):
            names.append((task / "comm").read_text(errors="replace"))
    # Where the system does not tell, the safe guess is yes.
    _polars_had_threads |= not names or any(map(_POLARS_THREAD.match, names))


def _in_child() -> None:
    global _helper
    _helper = _Helper() if _polars_had_threads else None


def _packed(value: object) -> bytes:
    """A pickle. Its tables keep their settings. Polars needs its threads for several chunks."""

    class Packer(pickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, pl.DataFrame):
                return _table, (part.get_columns(), recorded_settings(part))
            if isinstance(part, pl.Series) and part.n_chunks() > 1:
                return part.rechunk().__reduce_ex__(pickle.HIGHEST_PROTOCOL)
            return NotImplemented

    Packer(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


def _table(columns: list[pl.Series], used: dict[str, Any]) -> pl.DataFrame:
    return with_settings(pl.DataFrame([column.rechunk() for column in columns]), used)


def serve(descriptor: int) -> None:
    """Be the helper: answer calls until the caller is gone. Ctrl-C is for the caller to act on."""
    import signal
    from multiprocessing.connection import Connection

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with Connection(descriptor) as connection, suppress(EOFError, OSError):
        while True:
            connection.send_bytes(_answer(connection.recv_bytes()))


def _answer(request: bytes) -> bytes:
    result = failure = None
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", GeoplumbWarning)
        try:
            name, arguments, options, (folder, threads, path) = pickle.loads(request)
            os.chdir(folder)
            _core.set_threads(threads)
            _core.set_vector_path(path)
            function: Any = reduce(getattr, name.split("."), sys.modules["geoplumb"])
            result = function(*arguments, **options)
        except Exception as error:
            failure = error
    messages = [str(x.message) for x in issued if x.category is GeoplumbWarning]
    return _packed((result, failure, messages))


def _passed_on(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        if _helper is None:
            return function(*arguments, **options)
        if name.endswith(".__init__"):
            made = _helper.call(name.removesuffix(".__init__"), arguments[1:], options)
            return vars(arguments[0]).update(vars(made))
        return _helper.call(name, arguments, options)

    return call


def fork_safe(name: str, member: Any) -> Any:
    """A public function or class, made to work in a forked child."""
    if isinstance(member, FunctionType) and not member.__module__.endswith(_WITHOUT_POLARS):
        member = _passed_on(name, member)
        # This is where pickle must look for it.
        member.__module__ = "geoplumb"
    elif name in _CLASSES:
        for key, method in list(vars(member).items()):
            path = f"{name}.{key}"
            if key.startswith("_") and key != "__init__":
                continue
            if isinstance(method, FunctionType):
                setattr(member, key, _passed_on(path, method))
            elif isinstance(method, staticmethod):
                setattr(member, key, staticmethod(_passed_on(path, method.__func__)))
            elif isinstance(method, property) and method.fget:
                setattr(member, key, property(_passed_on(f"{path}.fget", method.fget)))
    return member


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_child)
