"""Local paths and s3:// URLs."""

import os
import re
from pathlib import Path

from bikezones.tasks.base import s3
from bikezones.tasks.base.errors import BikezonesError


def absolute(location: str) -> str:
    if s3.is_s3(without_credentials(location)):
        return location.rstrip("/")
    if "://" in location:
        raise BikezonesError(
            f"{location.partition('?')[0]}: only local paths and s3:// URLs are supported. Download it first."
        )
    return os.path.abspath(Path(location).expanduser())  # noqa: PTH100 - a link must keep its own name


def without_credentials(location: str) -> str:
    """Locations are stored and logged, so one that holds a key is refused without being repeated."""
    if re.match(r"\w+://[^/@]*:[^@]*@", location):
        raise BikezonesError(
            "A URL holds credentials. Remove them, and set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead."
        )
    return location
