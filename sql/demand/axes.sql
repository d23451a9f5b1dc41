-- The places of the stations $ids and of the $days in an array, numbered from 0.
CREATE OR REPLACE TEMPORARY TABLE station_axis AS
SELECT unnest(ids) AS station_id, generate_subscripts(ids, 1) - 1 AS station, len(ids) AS stations
FROM (SELECT $ids::JSON::VARCHAR[] AS ids);

CREATE OR REPLACE TEMPORARY TABLE day_axis AS
SELECT unnest(list) AS day, generate_subscripts(list, 1) - 1 AS number FROM (SELECT $days::JSON::DATE[] AS list);
