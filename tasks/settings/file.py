"""Read the settings file, bikezones.toml, from the current folder."""

import tomllib
from pathlib import Path
from typing import Any

from bikezones.tasks.base.errors import BikezonesError

SETTINGS_FILE = "bikezones.toml"
# These are options of single commands, not settings, but the same file and environment variables may give them.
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
    """Return the file's values, or an empty dictionary if there is no file.

    A byte-order mark, which Notepad writes, is allowed. Keys may have hyphens: `min-size` means `min_size`.
    """
    try:
        values = tomllib.loads(Path(SETTINGS_FILE).read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise BikezonesError(f"{SETTINGS_FILE} is not valid TOML in UTF-8: {error}. Correct it.") from None
    return {key.replace("-", "_"): value for key, value in values.items()}
