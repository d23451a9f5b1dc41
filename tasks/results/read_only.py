"""Decide whether a statement only reads. Its type does not tell: a SELECT can hold a COPY, or turn logging on."""

import json
import re
from collections.abc import Iterator
from typing import Any

import duckdb

from bikezones import sql

_READING_NODES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE"}
# Any other table function is refused, so one that a later DuckDB adds is safe until it is listed here.
_READING_FUNCTIONS = re.compile(
    r"(read|parquet|duckdb|pragma)_\w+|range|generate_series|unnest|repeat|repeat_row|glob|summary|sniff_csv"
    r"|histogram|histogram_values|json_each|json_tree|query_table|pg_timezone_names|icu_calendar_names"
)
_PLANS_SQL_IN_A_STRING = "json_serialize_plan"
_WRITING_WORDS = {"copy", "insert", "update", "delete", "merge", "truncate", _PLANS_SQL_IN_A_STRING}


def only_reads(db: sql.Connection, text: str) -> bool:
    statements = db.extract_statements(text)
    if len(statements) != 1:
        return False
    if statements[0].type == duckdb.StatementType.EXPLAIN:
        explained = re.sub(r"(?is)^\s*EXPLAIN(\s+ANALY[SZ]E)?", "", text)
        return explained != text and only_reads(db, explained)
    ((serialized,),) = db.execute("SELECT json_serialize_sql($text)", {"text": text}).fetchall()
    tree = json.loads(serialized)
    if tree["error"]:
        return _is_a_plain_pivot(db, text)
    return all(map(_is_harmless, _nodes(tree)))


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    pending = [tree]
    while pending:
        if isinstance(node := pending.pop(), dict):
            yield node
            pending += node.values()
        elif isinstance(node, list):
            pending += node


def _is_harmless(node: dict[str, Any]) -> bool:
    kind = str(node.get("type"))
    if kind == "TABLE_FUNCTION":
        return bool(_READING_FUNCTIONS.fullmatch(node["function"].get("function_name", "").lower()))
    if kind.endswith("_NODE"):
        return kind in _READING_NODES
    return str(node.get("function_name")).lower() != _PLANS_SQL_IN_A_STRING


def _is_a_plain_pivot(db: sql.Connection, text: str) -> bool:
    """DuckDB gives no syntax tree for a PIVOT that finds its own columns, so no word in it may be one that writes."""
    if not re.match(r"(?i)\s*PIVOT\b", text) or re.search(
        r"(?i)\\|\bu&|'\s+'", text
    ):  # Escapes can hide a word.
        return False
    functions = db.execute("SELECT function_name FROM duckdb_functions() WHERE function_type LIKE 'table%'")
    others = {name for (name,) in functions.fetchall() if not _READING_FUNCTIONS.fullmatch(name)}
    return not set(re.findall(r"[a-z_]+", text.lower())) & (others | _WRITING_WORDS)
