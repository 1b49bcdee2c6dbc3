"""How far a bag's content may expand. docs/audit.md states these figures."""

from carve_ros.io.bags.records import DamageError

MAX_MESSAGE_BYTES = 256 * 2**20
MAX_CHUNK_BYTES = 512 * 2**20
MAX_CHUNK_RECORDS = 2**22
MAX_EXPANSION = 1000
SMALL_FILE_BYTES = 64 * 2**20
"""Any compressed file may unpack to this much, however small it is."""


class TooLargeError(Exception):
    """One message or chunk is over its limit. What follows it can still be read."""

    def __init__(self, what: str, limit_bytes: int) -> None:
        super().__init__(f"has a {what} over the limit of {limit_bytes >> 20} MiB")


class Allowance:
    """What may still be unpacked from one file, so that a small file is soon done with."""

    def __init__(self, file_bytes: int, at_least_bytes: int) -> None:
        self._left = at_least_bytes + MAX_EXPANSION * file_bytes

    def spend(self, size: int) -> None:
        """Raises DamageError once it is used up."""
        self._left -= size
        if self._left < 0:
            raise DamageError(f"expands to more than {MAX_EXPANSION:,} times its size")
