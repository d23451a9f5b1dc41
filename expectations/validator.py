"""Validate data frames against the suites, with Great Expectations."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import great_expectations as gx
from great_expectations.data_context.data_context.context_factory import set_context
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from bikezones.expectations.rules import Outcome, Rule
from bikezones.expectations.suites import Check

_RESULT_FORMAT = {"result_format": "SUMMARY", "partial_unexpected_count": 5}
# Great Expectations keeps its current context in a global variable. Without this lock, threads that validate
# at the same time would get each other's results.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Batch:
    """A data frame, and the checks to run on it."""

    name: str
    frame: Any  # A pandas frame, because Great Expectations does not accept Polars.
    checks: Sequence[Check]
    describe: Callable[[list[int]], str]  # Given the positions of failing rows, returns text that names them.
    is_one_figure: bool = False  # The frame is a single value, so `describe` gives the whole observed text.


def validate(batches: Sequence[Batch], rules: Mapping[str, Rule], docs: Path) -> list[Outcome]:
    """Check each batch. If a blocking expectation fails, also write Data Docs into `docs`."""
    with _ONE_AT_A_TIME:
        outcomes = [outcome for batch in batches for outcome in _validate(batch, rules, _run_unrecorded)]
        if any(outcome.severity == "block" and not outcome.passed for outcome in outcomes):
            context = _private_context({"day": _data_docs_site(docs)})
            for batch in batches:
                _validate(batch, rules, partial(_run_recorded, context))
            context.build_data_docs()
        return outcomes


def _run_unrecorded(suite: Any, frame: Any) -> Any:
    """Validate a frame in a shared context, without storing the results.

    Creating a context and storing results take as long as the validation, and only Data Docs need them.
    """
    context, data = _shared_context()
    set_context(context)
    return data.get_batch({"dataframe": frame}).validate(suite, result_format=_RESULT_FORMAT)


def _run_recorded(context: Any, suite: Any, frame: Any) -> Any:
    """Validate a frame and store the results in `context`, so that Data Docs can be built from them."""
    data, stored = _batch_definition(context, suite.name), context.suites.add(suite)
    definition = context.validation_definitions.add(
        gx.ValidationDefinition(name=suite.name, data=data, suite=stored)
    )
    return definition.run(batch_parameters={"dataframe": frame}, result_format=_RESULT_FORMAT)


@cache
def _shared_context() -> tuple[Any, Any]:
    context = _private_context({})
    return context, _batch_definition(context, "frame")


def _batch_definition(context: Any, name: str) -> Any:
    asset = context.data_sources.add_pandas(name).add_dataframe_asset(name)
    return asset.add_batch_definition_whole_dataframe(name)


def _data_docs_site(docs: Path) -> dict[str, Any]:
    return {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(docs)},
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }


def _private_context(sites: dict[str, Any]) -> Any:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        data_docs_sites=sites,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    return gx.get_context(project_config=config, mode="ephemeral")


def _validate(batch: Batch, rules: Mapping[str, Rule], run: Callable[[Any, Any], Any]) -> list[Outcome]:
    cases = {check.name: _cases(batch.frame, check) for check in batch.checks}
    # Skip a check whose column has no values, such as trip ids in a dump that has none.
    checks = [check for check in batch.checks if cases[check.name]]
    if not checks:
        return []
    expectations = [_expectation(check, rules[check.name], cases[check.name]) for check in checks]
    validated = run(gx.ExpectationSuite(batch.name, expectations), batch.frame)
    results = {result.expectation_config.meta["name"]: result for result in validated.results}
    return [
        _outcome(batch, check, rules[check.name], results[check.name], cases[check.name]) for check in checks
    ]


def _cases(frame: Any, check: Check) -> int:
    """Count the rows that a check applies to. Null values are ignored, except by a check for nulls."""
    counts_nulls = check.expectation.__name__.endswith("NotBeNull")
    return len(frame) if counts_nulls else int(frame[check.column].count())


def _expectation(check: Check, rule: Rule, cases: int) -> Any:
    allowed = int(rule.tolerance * cases + 1e-9)
    if rule.tolerance and rule.severity == "block":
        allowed = max(allowed, check.min_allowed_failures)
    return check.expectation(
        column=check.column,
        mostly=max(1 - (allowed + 0.5) / cases, 0) if allowed else 1,
        severity="critical" if rule.severity == "block" else "warning",
        description=f"{check.name}: at most {allowed:,} of {cases:,} {check.failure_text}",
        meta={"name": check.name},
        **check.arguments,
    )


def _outcome(batch: Batch, check: Check, rule: Rule, result: Any, cases: int) -> Outcome:
    if "unexpected_count" not in result.result:
        raise RuntimeError(f"Great Expectations could not evaluate {check.name}: {result.exception_info}")
    failures = result.result["unexpected_count"]
    observed = f"{failures:,} of {cases:,} {check.failure_text} ({failures / cases:.1%})"
    if batch.is_one_figure:
        observed = batch.describe([0])
    elif failures:
        observed += f", such as {batch.describe(result.result['partial_unexpected_index_list'])}"
    return Outcome(check.name, rule.severity, bool(result.success), observed)
