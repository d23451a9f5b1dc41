"""What programs written against a release rely on. It may grow, but nothing in it may change or go."""

import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import bikezones.clustering
import bikezones.trucks
from bikezones.cli.main import app
from bikezones.sql import schema
from bikezones.tasks.settings import Settings

FIXTURES = Path(__file__).parent / "fixtures"
RELEASES = ("f0612d0", "6659f37")
# Programs read these, so their fields are pinned. They call or construct the others, whose parameters are pinned.
RESULT_CLASSES = {"Clustering", "Kpis", "ClusterKpis", "Stop"}


def arguments_of(command):
    arguments = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
    return [argument for argument in arguments if not argument.children]


def parameters_of(function):
    return [
        name if parameter.default is parameter.empty else f"{name}={parameter.default!r}"
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def members_of(package):
    public = {name: getattr(package, name) for name in package.__all__}
    return {
        name: [field.name for field in dataclasses.fields(member)]
        if name in RESULT_CLASSES
        else parameters_of(member)
        for name, member in public.items()
    }


def interface(commands, flows):
    """Each entry is an ordered list, of which the released one must be the start, or an unordered mapping."""
    arguments = {command: arguments_of(command) for command in commands}
    return {
        "flags": {
            command: {name: bool(a.required) for a in arguments[command] for name in a.names}
            for command in commands
        },
        "choices": {command: {a.name: a.get_choices() for a in arguments[command]} for command in commands},
        "positional arguments": {
            command: [a.name for a in arguments[command] if a.index is not None] for command in commands
        },
        "settings": {"defaults": {name: repr(f.default) for name, f in Settings.model_fields.items()}},
        "tables": {
            name: [f"{c.name} {c.type}" for c in schema.table(name).columns] for name in schema.TABLES
        },
        "flows": {name: parameters_of(pkgutil.resolve_name(name).fn) for name in flows},
        "clustering": members_of(bikezones.clustering),
        "trucks": members_of(bikezones.trucks),
    }


@pytest.mark.parametrize("release", RELEASES)
def test_everything_released_is_still_there(release):
    pinned = json.loads((FIXTURES / f"released-interface-{release}.json").read_text(encoding="utf-8"))
    current = interface(pinned["flags"], pinned["flows"])
    for area, entries in pinned.items():
        for name, released in entries.items():
            now = current[area][name]
            if area == "flags":  # One that was required may become optional.
                assert all(now[flag] <= is_required for flag, is_required in released.items()), name
            elif area == "choices":
                assert all(set(choices) <= set(now[flag]) for flag, choices in released.items()), name
            elif isinstance(released, dict):
                assert {key: now.get(key) for key in released} == released
            else:
                assert now[: len(released)] == released, name
