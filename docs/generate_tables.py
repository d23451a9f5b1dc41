"""Print docs/tables.md from the descriptions in sql/tables. `make docs` runs it."""

from bikezones.sql import schema

print("# Tables\n")
print(
    "Any DuckDB client, 1.0 or later, opens `WAREHOUSE/bikezones.duckdb` read-only and finds these. Times are"
)
print("local wall-clock time. This page is generated from `sql/tables` by `make docs`.")
for table in map(schema.table, schema.TABLES):
    print(f"\n## {table.name}\n\n{table.description}\n\n| Column | Type | Meaning |\n|---|---|---|")
    for column in table.columns:
        print(f"| `{column.name}` | {column.type} | {column.description} |")
