"""Connect to S3, list and download objects, and turn S3 errors into messages for the user."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import IO, Any

from bikezones.tasks.base.errors import BikezonesError, NotYetError

SCHEME = "s3://"


def is_s3(location: str) -> bool:
    return location.startswith(SCHEME)


def filesystem(endpoint: str | None, *, anonymous: bool = False) -> Any:
    """Return an s3fs file system for the endpoint, with the current AWS credentials.

    It retries after throttling, 5xx responses and lost connections. "Access denied" and a missing key
    fail immediately.
    """
    variables = tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_")))
    return _connect(endpoint, anonymous, variables)


@lru_cache(maxsize=4)
def _connect(endpoint: str | None, anonymous: bool, variables: object) -> Any:
    """Create a client, which is slow and therefore cached.

    `variables` is only part of the cache key, so that a change of the AWS variables gives a new client.
    """
    import s3fs

    s3 = s3fs.S3FileSystem(
        anon=anonymous,
        endpoint_url=endpoint,
        use_listings_cache=False,
        skip_instance_cache=True,
        config_kwargs={"retries": {"mode": "standard", "total_max_attempts": 3}},
    )
    # Each s3fs attempt includes all of botocore's. s3fs also retries a download that is interrupted.
    s3.retries = 2
    return s3


@contextmanager
def explained(url: str) -> Iterator[None]:
    """Convert S3 errors inside the block to `BikezonesError`s that name `url` and say what to do."""
    from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, ParamValidationError

    try:
        yield
    except NoCredentialsError:
        raise BikezonesError(
            f"{url}: no AWS credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or "
            "AWS_PROFILE. To read a public bucket, pass --s3-anonymous."
        ) from None
    except PermissionError as error:
        raise BikezonesError(
            f"{url}: S3 denied access ({error}). Check the AWS credentials and the bucket's policy."
        ) from None
    except (FileNotFoundError, ParamValidationError):
        raise BikezonesError(f"{url}: no such bucket or key. Check the URL and the endpoint.") from None
    except (BotoCoreError, ClientError, OSError) as error:
        raise NotYetError(
            f"{url}: the transfer failed ({error}). Check the endpoint and the connection, then run again."
        ) from None


def list_objects(s3: Any, bucket: str, prefix: str, *, shallow: bool = False) -> Iterator[dict[str, Any]]:
    """Yield the objects under a prefix. With `shallow`, yield only its direct objects and subfolders.

    This calls the S3 API directly, because s3fs lists a missing bucket as empty instead of failing.
    """
    request = {"Bucket": bucket, "Prefix": prefix} | ({"Delimiter": "/"} if shallow else {})
    while True:
        page = s3.call_s3("list_objects_v2", **request)
        yield from page.get("Contents", []) + page.get("CommonPrefixes", [])
        if not page.get("IsTruncated"):
            return
        request["ContinuationToken"] = page["NextContinuationToken"]


def describe_object(s3: Any, bucket: str, key: str) -> dict[str, Any] | None:
    """Return an object's key, size and ETag as `list_objects` does, or None if it is missing or empty.

    "Access denied" counts as missing: S3 gives that answer for a missing key if the caller may not list
    the bucket.
    """
    try:
        head = s3.call_s3("head_object", Bucket=bucket, Key=key)
    except (FileNotFoundError, PermissionError):
        return None
    is_folder_marker = not head["ContentLength"]
    return None if is_folder_marker else {"Key": key, "Size": head["ContentLength"], "ETag": head["ETag"]}


def download(s3: Any, url: str, into: IO[bytes]) -> None:
    """Copy an object to a file in ranges of 32 MiB.

    Each range is retried separately, and all ranges come from the same version of the object.
    """
    with s3.open(url, "rb", cache_type="none") as remote:
        shutil.copyfileobj(remote, into, 32 << 20)
