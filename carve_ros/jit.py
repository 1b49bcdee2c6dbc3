"""Compiles the per-cycle kernels with numba and caches the machine code on disk.

numba's own cache misses a change in a kernel that another file's kernel calls, and would then run
stale code. So each file's cache folder is named after its source and that of all that it imports.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])
_IMPORT = re.compile(r"^from (carve_ros[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _Notice(event.Listener):  # type: ignore[misc, unused-ignore]
    """Tells a person at a terminal, once, why nothing seems to happen."""

    due = sys.stderr is not None and sys.stderr.isatty()

    def on_start(self, compiling: Any) -> None:
        if self.due and compiling.data["dispatcher"].py_func.__module__.startswith("carve_ros."):
            self.due = False
            print("carve: compiling kernels; only the first use takes this long", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call, unused-ignore]


def _source(module_name: str) -> Path | None:
    stem = Path(__file__).parent.joinpath(*module_name.split(".")[1:])
    return next(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")), None)


@cache
def _imports(source: Path) -> set[Path]:
    """The files of this package that a file imports from."""
    found = _IMPORT.findall(source.read_text(encoding="utf-8"))
    names = (f"{module}.{name}" for module, names in found for name in re.findall(r"\w+", names))
    return set(filter(None, (_source(name) or _source(name.rpartition(".")[0]) for name in names)))


@cache
def _digest(source: Path) -> str:
    sources, waiting = set(), [source]
    while waiting:
        sources.add(waiting[-1])
        waiting += _imports(waiting.pop()) - sources
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(sources)))).hexdigest()[:16]


def _cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home) / "carve_ros")


def _compiled(function: F, **options: bool) -> F:
    dispatcher: Any = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if hasattr(dispatcher, "get_call_template"):
        # numba would compile a function once more for each constant that a caller passes it.
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, kws: template(
            tuple(map(numba.types.unliteral, args)), kws
        )
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile `function` on first use. Division by zero gives infinity or NaN, as in numpy.

    Other threads run meanwhile, so that a long kernel cannot hold up an answer.
    """
    settings: Any = numba.config
    previous = settings.CACHE_DIR
    settings.CACHE_DIR = str(_cache_root() / _digest(Path(function.__code__.co_filename)))
    try:
        return _compiled(function, cache=True, nogil=True)
    except RuntimeError:  # No folder is writable: compile at every start.
        return _compiled(function, nogil=True)
    finally:
        settings.CACHE_DIR = previous


def inner(function: F) -> F:
    """A kernel that only other kernels call, and that neither makes nor returns an array.

    With no entry from Python and no reference counts, it compiles and runs much faster.
    Calling it from Python crashes the interpreter.
    """
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)
