"""Numba's cache on disk. Each `run` is a new process, as a later command would be."""

import os
import subprocess
import sys
from pathlib import Path

import numba

from bikezones.clustering import kernel_cache
from bikezones.clustering.kernel import kernel
from tests.helpers import write

KERNEL = ("from bikezones.clustering.kernel import kernel", "@kernel")
ANSWER_AND_CACHE_HITS = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"


def run(script, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", script]
    return subprocess.check_output(command, text=True, env=environment | variables).split()


def test_a_kernel_is_cached_until_a_kernel_that_it_calls_changes():
    write("outer.py", "from inner import inner", *KERNEL, "def outer(): return inner()")
    write("inner.py", *KERNEL, "def inner(): return 1")
    assert (run(ANSWER_AND_CACHE_HITS), run(ANSWER_AND_CACHE_HITS)) == (["1", "0"], ["1", "1"])
    write("inner.py", *KERNEL, "def inner(): return 2")
    assert run(ANSWER_AND_CACHE_HITS) == ["2", "0"]


def test_an_upgrade_that_renames_a_named_tuple_runs_over_a_warm_cache():
    def install_and_run(name, decorator):
        # The kernel keeps its name and line number, so numba gives its cache files the same names.
        write(
            "area.py",
            "from collections import namedtuple",
            f"{name} = namedtuple('{name}', 'width height')",
            *decorator,
            "def area(shape): return shape.width * shape.height",
        )
        return run(f"import area; print(area.area(area.{name}(2, 3)))")

    # Releases up to commit 6659f37 cached in numba's default place, as the first of these does.
    assert install_and_run("Box", ("import numba", "@numba.njit(cache=True)")) == ["6"]
    assert install_and_run("Frame", KERNEL) == ["6"]
    assert install_and_run("Rectangle", KERNEL) == ["6"]
    assert len(list(Path("__pycache__").rglob("area.area-*.nbi"))) == 3


def test_the_users_cache_folder_is_used_and_their_settings_are_restored(monkeypatch, tmp_path):
    settings = str(tmp_path / "chosen"), "InTreeCacheLocator"
    monkeypatch.setattr(numba.config, "CACHE_DIR", settings[0])
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", settings[1])

    cache_path = Path(kernel(lambda: 1).stats.cache_path)

    assert cache_path.relative_to(settings[0]).parts[0].startswith("bikezones-kernels-")
    assert settings == (numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES)


def test_a_read_only_installation_caches_in_the_home_folder_or_not_at_all(tmp_path):
    write("outer.py", *KERNEL, "def outer(): return 1")
    blocked = str(write("__pycache__", "").absolute())  # A file in place of a folder stops even root.
    assert run(ANSWER_AND_CACHE_HITS, HOME=blocked, XDG_CACHE_HOME="") == ["1", "0"]
    assert not list(tmp_path.rglob("*.nbi"))
    assert run(ANSWER_AND_CACHE_HITS, HOME=str(tmp_path), XDG_CACHE_HOME="") == ["1", "0"]
    assert list(tmp_path.glob(".cache/numba/bikezones-kernels-*/*/outer.outer-*.nbi"))


def test_a_change_to_shared_sources_gives_other_packages_a_new_cache_folder(monkeypatch, tmp_path):
    assert [folder.name for folder in kernel_cache._SHARED_SOURCES] == ["clustering", "geo"]
    monkeypatch.setattr(kernel_cache, "_SHARED_SOURCES", [tmp_path / "shared"])
    folders = []
    for radius in (1, 1, 2):
        write("shared/constants.py", f"RADIUS = {radius}")
        folders.append(kernel_cache.cache_folder.__wrapped__(tmp_path / "trucks", ""))
    assert folders[0] == folders[1] != folders[2]
