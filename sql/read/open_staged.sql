-- A staged file under the names that the reading SQL uses.
CREATE TABLE dated_rows AS SELECT *, $day::DATE AS day FROM read_parquet($path, hive_partitioning = false);

CREATE VIEW filed_rows AS SELECT * RENAME (day AS filed_day) FROM dated_rows;

SELECT count(rider_tag) > 0 FROM dated_rows;
