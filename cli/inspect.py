"""The command that shows how a file is understood."""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from bikezones.cli.options import Reading, with_settings

if TYPE_CHECKING:
    from bikezones.tasks.settings import Settings


@with_settings(Reading)
def inspect(
    file: Annotated[str, Parameter(help="A dump or a station list, local or s3://.")],
    *,
    as_json: Annotated[bool, Parameter(name="--json", help="Print JSON.")] = False,
    settings: "Settings",
) -> None:
    """Show how a file is understood. Writes nothing."""
    from bikezones.cli.inspect_output import show

    show(file, as_json, settings)
