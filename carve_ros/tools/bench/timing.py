"""Wall-clock timing of single calls."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
Figures = dict[str, Any]


def timed(call: Callable[..., T], *arguments: Any, **options: Any) -> tuple[float, T]:
    """The milliseconds that a call takes, and its result."""
    start = time.perf_counter()
    result = call(*arguments, **options)
    return (time.perf_counter() - start) * 1e3, result


def spread(times_ms: Sequence[float]) -> Figures:
    """The median, the 99th percentile and the number of samples."""
    p50, p99 = np.percentile(times_ms, [50, 99]).round(3).tolist()
    return {"p50_ms": p50, "p99_ms": p99, "samples": len(times_ms)}
