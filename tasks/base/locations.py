"""Local paths and URLs."""

import os
import re
from pathlib import Path

from bikezones.tasks.base import s3
from bikezones.tasks.base.errors import BikezonesError


def is_web(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def shown(location: str) -> str:
    """As it may be stored and logged: a URL's query can hold a key."""
    return re.split("[?#]", location)[0] if is_web(location) else location


def absolute(location: str, *, may_be_web: bool = False) -> str:
    if s3.is_s3(without_credentials(location)):
        return location.rstrip("/")
    if may_be_web and is_web(location):
        return location
    if "://" in location:
        raise BikezonesError(
            f"{location.partition('?')[0]}: only local paths and s3:// URLs are supported. Download it first."
        )
    return os.path.abspath(Path(location).expanduser())  # noqa: PTH100 - a link must keep its own name


def without_credentials(location: str) -> str:
    """Locations are stored and logged, so one that holds a key is refused without being repeated."""
    if re.match(r"s3://[^/@]*:[^@]*@|\w+://[^/@]*@", location):
        raise BikezonesError(
            "A URL holds credentials. Remove them, and set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead."
        )
    return location
