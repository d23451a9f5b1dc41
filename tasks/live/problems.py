"""Track the failures that the service rides out. Each is logged when it begins and when it ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from bikezones.tasks.base.errors import explain
from bikezones.tasks.base.progress import log


class Problem(NamedTuple):
    effect: str
    cause: str
    kind: type[Exception]

    def __str__(self) -> str:
        # The remedies are written for commands. The service needs no restart.
        return f"{self.effect}. {self.cause.replace(', then run again.', '. The service keeps trying.')}"


class Problems:
    """The current problem of each topic, such as the feed."""

    def __init__(self, without_keys: Callable[[str], str]) -> None:
        self._without_keys = without_keys
        self._by_topic: dict[str, Problem] = {}

    def __contains__(self, topic: str) -> bool:
        return topic in self._by_topic

    def current(self) -> list[Problem]:
        return list(self._by_topic.values())

    @contextmanager
    def watching(self, topic: str, effect: str, *, ends_problem: bool = True) -> Iterator[None]:
        """Turn a failure inside the block into the topic's problem. Success ends that problem, if `ends_problem`."""
        try:
            yield
        except Exception as error:  # No answer of a feed, however odd, may stop the trucks.
            problem = Problem(effect, self._without_keys(explain(error)), type(error))
            if topic not in self._by_topic:
                log.warning(f"Warning: {problem}")
            self._by_topic[topic] = problem
        else:
            if ends_problem and (ended := self._by_topic.pop(topic, None)):
                log.info(f"No longer true: {ended.effect}.")
