"""Run a command's flow and tasks as the plain functions that they wrap, with no Prefect server or engine."""

from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import pytest


class Finished(NamedTuple):
    """Stands for a future, or a list of futures."""

    value: object

    def result(self):
        return self.value


@contextmanager
def plain_flows():
    from prefect import Flow, Task, unmapped
    from prefect.utilities.annotations import quote

    from bikezones.cli import demo, launch, service_levels
    from bikezones.tasks.day import artifacts

    def call(wrapper, *arguments, return_state=False, **options):
        return wrapper.fn(
            *(a.unwrap() if isinstance(a, quote | unmapped) else a for a in arguments), **options
        )

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Flow, "__call__", call)
        patch.setattr(Task, "__call__", call)
        patch.setattr(Task, "submit", lambda task, *arguments: Finished(call(task, *arguments)))
        patch.setattr(
            Task, "map", lambda task, items, *rest: Finished([call(task, item, *rest) for item in items])
        )
        patch.setattr(artifacts, "create_table_artifact", lambda *_, **__: None)
        for module in (demo, launch, service_levels):
            patch.setattr(module, "prefect_server", lambda *_: nullcontext())
        yield
