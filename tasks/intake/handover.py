"""Pass a flow the delivery that its caller has just pulled, so that a run lists and reads each source only once.

It is not a parameter, because a flow's parameters are public interface, and Prefect stores them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bikezones.tasks.intake.delivery import Delivery

_delivery: ContextVar[Delivery | None] = ContextVar("delivery", default=None)


@contextmanager
def handing_over(delivery: Delivery | None) -> Iterator[None]:
    token = _delivery.set(delivery)
    try:
        yield
    finally:
        _delivery.reset(token)


def handed_over() -> Delivery | None:
    return _delivery.get()
