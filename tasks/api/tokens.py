"""Tell who a token belongs to. No token is stored: a truck's is derived from the dispatcher's."""

import base64
import hmac
import re
from collections.abc import Callable
from typing import NamedTuple

_TRUCK_TOKEN = re.compile(rb"([1-9]\d{0,5})\.[\w-]+")


class Caller(NamedTuple):
    truck: int | None  # None for the dispatcher.


class Tokens:
    def __init__(self, dispatcher_token: str, salt_of: Callable[[int], str | None]) -> None:
        self._secret, self._salt_of = dispatcher_token.encode(), salt_of

    def of_truck(self, number: int, salt: str) -> str:
        """Return a truck's token. It changes with the truck's salt, and with the dispatcher's token."""
        signature = hmac.digest(self._secret, f"{number}/{salt}".encode(), "sha256")[:18]
        return f"{number}.{base64.urlsafe_b64encode(signature).decode()}"

    def caller(self, token: bytes) -> Caller | None:
        """Return the owner of a token, or None if it is not valid. Tokens are compared in constant time."""
        if hmac.compare_digest(token, self._secret):
            return Caller(None)
        if not (match := _TRUCK_TOKEN.fullmatch(token)) or not (salt := self._salt_of(int(match[1]))):
            return None
        is_valid = hmac.compare_digest(token, self.of_truck(int(match[1]), salt).encode())
        return Caller(int(match[1])) if is_valid else None
