-- Stations without ids that have one name and differ in position at the same time are told apart by position.
-- $namesakes are those that earlier batches found. Returns them all.
CREATE OR REPLACE TABLE namesakes AS
SELECT label
FROM readings JOIN descriptions USING (description)
WHERE label IN (SELECT label FROM descriptions WHERE is_name GROUP BY label HAVING count(DISTINCT (lat, lon)) > 1)
GROUP BY label, taken_at
HAVING count(DISTINCT (lat, lon)) > 1
UNION
SELECT unnest($namesakes::JSON::VARCHAR[]);

UPDATE descriptions SET label = format('{} ({:.4f}, {:.4f})', label, lat, lon)
WHERE lat IS NOT NULL AND label IN (FROM namesakes);

SELECT label FROM namesakes ORDER BY label;
