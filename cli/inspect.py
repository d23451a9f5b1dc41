"""The command that shows how a file is parsed."""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from bikezones.cli.options import Reading, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Reading)
def inspect(
    file: Annotated[
        str, Parameter(help="Trips, transactions, a station list, a status, a fleet or travel times.")
    ],
    *,
    as_json: Annotated[bool, Parameter(name="--json", help="Print JSON.")] = False,
    settings: "Settings",
) -> None:
    """Show how a file is parsed: its format, the role of each column and the rejected rows. Nothing is written."""
    from bikezones.cli.inspect_output import show

    show(file, as_json, settings)
