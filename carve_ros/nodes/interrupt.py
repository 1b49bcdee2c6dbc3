"""SIGINT and SIGTERM as a request to stop. rclpy's own handler would end publishing too early."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupt:
    """The first signal raises KeyboardInterrupt, or within `deferred` only sets `requested`.

    Later signals are ignored: `ros2 launch` sends its own on top of the terminal's.
    """

    def __init__(self) -> None:
        self.requested = False
        self._deferred = False

    def __enter__(self) -> "Interrupt":
        numbers = (signal.SIGINT, signal.SIGTERM)
        self._previous = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_IGN if self.requested else handler)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """For work that must not be cut in two, and that looks at `requested` itself."""
        self._deferred = True
        try:
            yield
        finally:
            self._deferred = False

    def _handle(self, *_: object) -> None:
        first, self.requested = not self.requested, True
        if first and not self._deferred:
            raise KeyboardInterrupt
