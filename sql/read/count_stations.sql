-- Count the distinct (id, name) pairs of stations in the rows. read/role_evidence.sql reuses the table named_ends.
CREATE TABLE named_ends AS
SELECT origin_id AS id, origin_name AS name, true AS is_origin, count(*) AS rows FROM dated_rows GROUP BY ALL
UNION ALL
SELECT destination_id, destination_name, false, count(*) FROM dated_rows GROUP BY ALL;

SELECT count(DISTINCT hash(id, name)) FROM named_ends;
