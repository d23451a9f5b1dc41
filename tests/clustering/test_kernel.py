import subprocess
import sys

from tests.helpers import write

KERNEL = ("from bikezones.clustering.kernel import kernel", "@kernel")


def test_a_kernel_is_cached_until_any_source_beside_it_changes():
    def answer():
        script = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", script], text=True).split()

    write("outer.py", "from inner import inner", *KERNEL, "def outer(): return inner()")
    write("inner.py", *KERNEL, "def inner(): return 1")
    assert (answer(), answer()) == (["1", "0"], ["1", "1"])
    write("inner.py", *KERNEL, "def inner(): return 2")
    assert answer() == ["2", "0"]
