"""The connection to S3, and what its errors mean."""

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
    """Botocore retries throttling, 5xx and lost connections. Denials and missing keys fail at once."""
    variables = tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_")))
    return _connect(endpoint, anonymous, variables)


@lru_cache(maxsize=4)
def _connect(endpoint: str | None, anonymous: bool, variables: object) -> Any:
    """A client is slow to make, so it is kept for as long as the AWS variables stay the same."""
    import s3fs

    s3 = s3fs.S3FileSystem(
        anon=anonymous,
        endpoint_url=endpoint,
        use_listings_cache=False,
        skip_instance_cache=True,
        config_kwargs={"retries": {"mode": "standard", "total_max_attempts": 3}},
    )
    s3.retries = 2  # Its own loop multiplies botocore's, and also covers a download that breaks off.
    return s3


@contextmanager
def explained(url: str) -> Iterator[None]:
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
    """Page through a listing. The listings of s3fs answer a missing bucket with an empty list."""
    request = {"Bucket": bucket, "Prefix": prefix} | ({"Delimiter": "/"} if shallow else {})
    while True:
        page = s3.call_s3("list_objects_v2", **request)
        yield from page.get("Contents", []) + page.get("CommonPrefixes", [])
        if not page.get("IsTruncated"):
            return
        request["ContinuationToken"] = page["NextContinuationToken"]


def describe_object(s3: Any, bucket: str, key: str) -> dict[str, Any] | None:
    """As a listing would. Without the right to list, S3 answers a missing key with a denial."""
    try:
        head = s3.call_s3("head_object", Bucket=bucket, Key=key)
    except (FileNotFoundError, PermissionError):
        return None
    is_folder_marker = not head["ContentLength"]
    return None if is_folder_marker else {"Key": key, "Size": head["ContentLength"], "ETag": head["ETag"]}


def download(s3: Any, url: str, into: IO[bytes]) -> None:
    """Fetch in large ranges, all of one version of the object, each retried on its own."""
    with s3.open(url, "rb", cache_type="none") as remote:
        shutil.copyfileobj(remote, into, 32 << 20)
