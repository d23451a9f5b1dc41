"""Temporary folders that are deleted after use."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="bikezones-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)
