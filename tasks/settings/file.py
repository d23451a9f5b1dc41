"""bikezones.toml."""

import tomllib
from pathlib import Path
from typing import Any

from bikezones.tasks.base.errors import BikezonesError

SETTINGS_FILE = "bikezones.toml"
# The command line takes these from the same file and variables.
COMMAND_OPTIONS = frozenset(
    {
        "source",
        "date",
        "from",
        "to",
        "force",
        "dry_run",
        "format",
        "hour",
        "json",
        "cron",
        "out",
        "tiles",
        "plan",
        "status",
        "fleet",
        "at",
    }
)


def read_settings_file() -> dict[str, Any]:
    """Notepad's byte-order mark is allowed, and `min-size` means `min_size`."""
    try:
        values = tomllib.loads(Path(SETTINGS_FILE).read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise BikezonesError(f"{SETTINGS_FILE} is not valid TOML in UTF-8: {error}. Correct it.") from None
    return {key.replace("-", "_"): value for key, value in values.items()}
