"""Validate and normalise locations. A location is a local path, an s3:// URL or an http(s) URL."""

import os
import re
from pathlib import Path

from bikezones.tasks.base import s3
from bikezones.tasks.base.errors import BikezonesError

WILDCARD = re.compile(r"[*?\[]")


def is_web(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def shown(location: str) -> str:
    """Return the location in a form that is safe to store and log.

    A web URL loses its query string and fragment, because they can contain an API key.
    """
    return re.split("[?#]", location)[0] if is_web(location) else location


def absolute(location: str, *, may_be_web: bool = False) -> str:
    """Return a local path as an absolute path, or an S3 URL without its trailing slash.

    A web URL is returned unchanged if `may_be_web` is set. Any other URL is an error.
    """
    if s3.is_s3(without_credentials(location)):
        return location.rstrip("/")
    if may_be_web and is_web(location):
        return location
    if "://" in location:
        raise BikezonesError(
            f"{location.partition('?')[0]}: only local paths and s3:// URLs are supported. Download it first."
        )
    return os.path.abspath(Path(location).expanduser())  # noqa: PTH100 - resolve() would follow symlinks


def lists(source: str, location: str) -> bool:
    """Return whether a SOURCE would list a file at this location. Both are absolute."""
    if f"{location}/".startswith(f"{source}/"):
        return True
    if not WILDCARD.search(source):
        return False
    from fsspec.utils import glob_translate

    pattern, parts = re.compile(glob_translate(source)), location.split("/")
    return any(pattern.match("/".join(parts[:length])) for length in range(1, len(parts) + 1))


def without_credentials(location: str) -> str:
    """Return the location unchanged, or raise an error if it contains a user name, password or key.

    Locations are stored and logged, so they must not contain secrets. The error does not quote the URL.
    """
    if re.match(r"s3://[^/@]*:[^@]*@|\w+://[^/@]*@", location):
        raise BikezonesError(
            "A URL holds credentials. Remove them, and set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead."
        )
    return location
