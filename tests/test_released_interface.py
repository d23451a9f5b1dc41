"""What programs written against a release rely on. It may grow, but nothing in it may change or go."""

import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path

import bikezones.clustering
from bikezones.cli.main import app
from bikezones.sql import schema
from bikezones.tasks.settings import Settings

RELEASED = json.loads((Path(__file__).parent / "fixtures" / "released-interface.json").read_text())


def arguments_of(command):
    arguments = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
    return [argument for argument in arguments if not argument.children]


def parameters_of(function):
    return [
        name if parameter.default is parameter.empty else f"{name}={parameter.default!r}"
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def members_of(public):
    if dataclasses.is_dataclass(public) and public is not bikezones.clustering.Parameters:
        return [field.name for field in dataclasses.fields(public)]
    return parameters_of(public)


def interface():
    """Each entry is an ordered list, of which the released one must be the start, or an unordered mapping."""
    return {
        "flags": {
            command: {name: bool(a.required) for a in arguments_of(command) for name in a.names}
            for command in RELEASED["flags"]
        },
        "positional arguments": {
            command: [a.name for a in arguments_of(command) if a.index is not None]
            for command in RELEASED["flags"]
        },
        "settings": {"defaults": {name: repr(f.default) for name, f in Settings.model_fields.items()}},
        "tables": {
            name: [f"{c.name} {c.type}" for c in schema.table(name).columns] for name in schema.TABLES
        },
        "flows": {name: parameters_of(pkgutil.resolve_name(name).fn) for name in RELEASED["flows"]},
        "clustering": {
            name: members_of(getattr(bikezones.clustering, name)) for name in bikezones.clustering.__all__
        },
    }


def test_everything_released_is_still_there():
    current = interface()
    for area, entries in RELEASED.items():
        for name, released in entries.items():
            now = current[area][name]
            if area == "flags":  # One that was required may become optional.
                assert all(now[flag] <= is_required for flag, is_required in released.items()), name
            elif isinstance(released, dict):
                assert {key: now.get(key) for key in released} == released
            else:
                assert now[: len(released)] == released, name
