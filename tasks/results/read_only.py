"""Decide whether a SQL statement only reads.

The statement's type is not enough to tell: a SELECT can contain a COPY, or call a function that turns on logging
to a file. So every node of its syntax tree is checked. DuckDB gives no syntax tree for a statement that contains
a dynamic PIVOT (one whose columns come from the data), so there its tokens are checked instead.
"""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import duckdb

from bikezones import sql

_READING_NODES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE"}
# Every other table function is refused, including those that a later DuckDB adds.
_READING_FUNCTIONS = re.compile(
    r"(read|parquet|duckdb|pragma)_\w+|range|generate_series|unnest|repeat|repeat_row|glob|summary|sniff_csv"
    r"|histogram|histogram_values|json_each|json_tree|query_table|pg_timezone_names|icu_calendar_names"
)
# This scalar function binds the SQL in its string argument, where the checks below cannot see it.
_PLANS_SQL_IN_A_STRING = "json_serialize_plan"
_QUERY_STARTS = re.compile(
    r"\(|select|from|with|values|table|(un)?pivot|pivot_(wider|longer)|desc(ribe)?|show|summarize"
)
# The statements that may be inside a WITH clause, or follow one.
_WRITING_KEYWORDS = {"copy", "insert", "update", "delete", "merge", "truncate"}


def only_reads(db: sql.Connection, text: str) -> bool:
    """Return whether `text` is exactly one statement, which writes nothing and changes no setting."""
    statements = db.extract_statements(text)
    if len(statements) != 1:
        return False
    if explain := re.match(r"(?i)\s*EXPLAIN\b(\s+ANALY[SZ]E\b)?", text):
        return only_reads(db, text[explain.end() :])
    # DuckDB expands a dynamic PIVOT into several statements: the first ones find the columns.
    if statements[0].type == duckdb.StatementType.MULTI:
        return _tokens_only_read(db, _tokens(text))
    ((serialized,),) = db.execute("SELECT json_serialize_sql($text)", {"text": text}).fetchall()
    tree = json.loads(serialized)
    return not tree["error"] and all(map(_node_only_reads, _nodes(tree)))


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    pending = [tree]
    while pending:
        if isinstance(node := pending.pop(), dict):
            yield node
            pending += node.values()
        elif isinstance(node, list):
            pending += node


def _node_only_reads(node: dict[str, Any]) -> bool:
    kind = str(node.get("type"))
    if kind == "TABLE_FUNCTION":
        return bool(_READING_FUNCTIONS.fullmatch(node["function"].get("function_name", "").lower()))
    if kind.endswith("_NODE"):
        return kind in _READING_NODES
    return str(node.get("function_name")).lower() != _PLANS_SQL_IN_A_STRING


def _tokens(text: str) -> list[str]:
    """Split SQL into lower-case tokens, without its comments. Strings and quoted names keep their quotes."""
    encoded = text.encode()  # DuckDB's offsets count bytes.
    starts = duckdb.tokenize(text)
    ends = [start for start, _ in starts[1:]] + [len(encoded)]
    return [
        encoded[start:end].strip().decode().lower()
        for (start, kind), end in zip(starts, ends, strict=True)
        if kind != duckdb.token_type.comment
    ]


def _tokens_only_read(db: sql.Connection, tokens: list[str]) -> bool:
    """Return whether the tokens are a query with no keyword that writes and no call to a refused function.

    This is stricter than the check of a syntax tree: a column named `update`, for example, must be quoted.
    """
    if not _QUERY_STARTS.fullmatch(tokens[0]) or _WRITING_KEYWORDS.intersection(tokens):
        return False
    # The parser reads Unicode spaces as separators, but the tokenizer does not, so they could hide a keyword.
    if not all(token.isprintable() or token.startswith(("'", '"', "e'", "$")) for token in tokens):
        return False
    functions = db.execute("SELECT function_name FROM duckdb_functions() WHERE function_type LIKE 'table%'")
    refused = {name for (name,) in functions.fetchall() if not _READING_FUNCTIONS.fullmatch(name)}
    refused.add(_PLANS_SQL_IN_A_STRING)
    return not any(name.strip('"') in refused for name, following in pairwise(tokens) if following == "(")
