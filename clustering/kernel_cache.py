"""Choose the folder in which numba caches compiled kernels.

A compiled kernel contains the functions that it calls and the constants that it reads, but numba only
notices changes to the kernel's own file. Numba also unpickles a cache's index before it checks whether the
cache is current, and crashes if the index names a named tuple that no longer exists.

So the folder's name contains a digest of the source files. After any change, numba starts in an empty folder
and never opens the old one. Old folders may be deleted at any time.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from bikezones.geo import great_circle

# A kernel may use code and constants from its own folder and from these, but from nowhere else.
_SHARED_SOURCES = (Path(__file__).parent, Path(great_circle.__file__).parent)


@cache
def cache_folder(source_folder: Path, users_choice: str) -> Path | None:
    """Create and return the cache folder for the kernels in `source_folder`, or None if nowhere is writable.

    `users_choice` is the value of NUMBA_CACHE_DIR, or "" if that is not set.
    """
    sources = [path for folder in (*_SHARED_SOURCES, source_folder) for path in sorted(folder.glob("*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    for parent in _candidate_parents(source_folder, users_choice):
        folder = parent / f"bikezones-kernels-{digest}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _candidate_parents(source_folder: Path, users_choice: str) -> Iterator[Path]:
    """Yield the places to try, in the order that numba itself uses."""
    if users_choice:
        yield Path(users_choice)
    yield source_folder / "__pycache__"
    with suppress(RuntimeError):  # The user has no home folder.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba")
