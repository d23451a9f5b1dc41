"""Run suites on frames with Great Expectations."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import great_expectations as gx
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from bikezones.expectations.rules import Outcome, Rule
from bikezones.expectations.suites import Check

_EXAMPLES = 5
# Great Expectations keeps its current context in a global, and threads get each other's results.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Batch:
    name: str
    frame: Any  # pandas: Great Expectations takes no other kind.
    checks: Sequence[Check]
    describe: Callable[[list[int]], str]  # Names the rows at these positions of the frame.
    is_one_figure: bool = False


def validate(batches: Sequence[Batch], rules: Mapping[str, Rule], docs: Path) -> list[Outcome]:
    """Check each batch. If a blocking expectation fails, also write Data Docs into `docs`."""
    with _ONE_AT_A_TIME:
        context = _private_context(docs)
        outcomes = [outcome for batch in batches for outcome in _validate(context, batch, rules)]
        if any(outcome.severity == "block" and not outcome.passed for outcome in outcomes):
            context.build_data_docs()
        return outcomes


def _private_context(docs: Path) -> Any:
    site = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(docs)},
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        data_docs_sites={"day": site},
        progress_bars=ProgressBarsConfig(globally=False),
    )
    return gx.get_context(project_config=config, mode="ephemeral")


def _validate(context: Any, batch: Batch, rules: Mapping[str, Rule]) -> list[Outcome]:
    cases = {check.name: _cases(batch.frame, check) for check in batch.checks}
    checks = [check for check in batch.checks if cases[check.name]]  # Such as trip ids, where there are any.
    if not checks:
        return []
    expectations = [_expectation(check, rules[check.name], cases[check.name]) for check in checks]
    suite = context.suites.add(gx.ExpectationSuite(batch.name, expectations))
    asset = context.data_sources.add_pandas(batch.name).add_dataframe_asset(batch.name)
    data = asset.add_batch_definition_whole_dataframe(batch.name)
    definition = context.validation_definitions.add(
        gx.ValidationDefinition(name=batch.name, data=data, suite=suite)
    )
    validated = definition.run(
        batch_parameters={"dataframe": batch.frame},
        result_format={"result_format": "SUMMARY", "partial_unexpected_count": _EXAMPLES},
    )
    results = {result.expectation_config.meta["name"]: result for result in validated.results}
    return [
        _outcome(batch, check, rules[check.name], results[check.name], cases[check.name]) for check in checks
    ]


def _cases(frame: Any, check: Check) -> int:
    counts_nulls = check.expectation.__name__.endswith("NotBeNull")
    return len(frame) if counts_nulls else int(frame[check.column].count())


def _expectation(check: Check, rule: Rule, cases: int) -> Any:
    allowed = int(rule.tolerance * cases + 1e-9)
    if rule.tolerance and rule.severity == "block":
        allowed = max(allowed, check.forgiven)
    return check.expectation(
        column=check.column,
        mostly=max(1 - (allowed + 0.5) / cases, 0) if allowed else 1,
        severity="critical" if rule.severity == "block" else "warning",
        description=f"{check.name}: at most {allowed:,} of {cases:,} {check.failures}",
        meta={"name": check.name},
        **check.arguments,
    )


def _outcome(batch: Batch, check: Check, rule: Rule, result: Any, cases: int) -> Outcome:
    if "unexpected_count" not in result.result:
        raise RuntimeError(f"Great Expectations could not evaluate {check.name}: {result.exception_info}")
    failures = result.result["unexpected_count"]
    observed = f"{failures:,} of {cases:,} {check.failures} ({failures / cases:.1%})"
    if batch.is_one_figure:
        observed = batch.describe([0])
    elif failures:
        observed += f", such as {batch.describe(result.result['partial_unexpected_index_list'])}"
    return Outcome(check.name, rule.severity, bool(result.success), observed)
