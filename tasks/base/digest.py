"""Short, stable hashes of values."""

import hashlib
import json


def digest(value: object) -> str:
    """Return the first 16 hex digits of the SHA-256 of the value as JSON.

    Warehouses store these digests, so the result for a given value must never change.
    """
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]
