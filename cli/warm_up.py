"""Import Great Expectations, which takes seconds, while DuckDB reads a day's dump."""

import importlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Less is read too soon to gain anything, and more needs the memory.
_WORTH_IT_BYTES = range(4 << 20, 100 << 20)


@contextmanager
def warming_up() -> Iterator[Callable[[int], None]]:
    thread = threading.Thread(target=importlib.import_module, args=["great_expectations"], daemon=True)

    def start(bytes_to_read: int) -> None:
        # Without a configured server, the second core is for starting one, beside the imports.
        if bytes_to_read in _WORTH_IT_BYTES and os.environ.get("PREFECT_API_URL"):
            for used_by_both in ("pandas", "pyarrow", "polars"):  # No thread may see one half imported.
                importlib.import_module(used_by_both)
            thread.start()

    yield start
    if thread.is_alive():
        thread.join()
