"""Gives back the memory that only the warm-up needed, and keeps what each cycle needs."""

import ctypes
import gc
import mmap
import re
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT = {_M_TRIM_THRESHOLD: 2**25, _M_MMAP_THRESHOLD: 2**23}
"""In bytes. A cycle's tables stay in the heap, or the next cycle would wait for their pages."""
_MAPPINGS = Path("/proc/self/smaps")
# Read-only, and with no page that differs from the file: the kernel can read it again at any time.
_COMPILER_CODE = re.compile(
    r"^([0-9a-f]+)-([0-9a-f]+) r-.p .*/libllvmlite\.so\n(?:[A-Z].*\n)*?Anonymous: +0 kB\n", re.M
)


def settle() -> None:
    """Call once, after the last kernel is compiled and before the first cycle."""
    gc.collect()
    gc.freeze()  # What exists now stays, so later collections need not walk it.
    libc = ctypes.CDLL(None)
    if not (hasattr(libc, "malloc_trim") and _MAPPINGS.exists()):
        return
    libc.malloc_trim(0)
    for option, size in _KEPT.items():
        libc.mallopt(option, size)
    for first, last in _COMPILER_CODE.findall(_MAPPINGS.read_text(errors="replace")):
        start, size = int(first, 16), int(last, 16) - int(first, 16)
        libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(size), mmap.MADV_DONTNEED)
