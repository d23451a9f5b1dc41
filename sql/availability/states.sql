-- Whether each station was open, empty or full. The rules are those by which tasks/feeds/stock.py and placeholders.py
-- judge a single status. Returns the stations whose counts were not believed.
CREATE TABLE states AS
WITH known AS (
    SELECT
        *,
        CASE WHEN capacity IS NULL THEN $no_limit ELSE greatest($large, 3 * capacity + 1) END AS too_large,
        CASE WHEN capacity IS NOT NULL THEN greatest(capacity - bikes - blocked_docks, 0) END AS room
    FROM stocks JOIN placed USING (station)
    WHERE bikes IS NOT NULL
),

-- A feed writes 0 for "not known" if, on average, many stations have no free dock while they are far from full.
feed AS (
    SELECT coalesce(
        sum(ended - started) FILTER (free_docks = 0 AND bikes > 0 AND is_in_service AND 2 * (bikes + blocked_docks) <= capacity)
        / nullif(sum(ended - started), 0)
        >= least(greatest($many / count(DISTINCT station), $many_share), 1),
        false
    ) AS is_zero_a_placeholder
    FROM known
),

judged AS (
    SELECT
        *,
        CASE
            WHEN bikes >= too_large THEN 'bikes'
            WHEN free_docks >= too_large THEN 'many_docks'
            WHEN is_zero_a_placeholder AND free_docks = 0 AND room > 0 AND is_in_service THEN 'no_docks'
        END AS placeholder,
        -- A count that could not be read is stored as -1. It stays unknown, and so is not counted as full.
        CASE WHEN placeholder IS NULL THEN nullif(coalesce(free_docks, room), -1) ELSE room END AS docks
    FROM known, feed
)

SELECT
    station_id,
    started,
    CASE WHEN placeholder = 'bikes' THEN started ELSE ended END AS ended,
    bikes,
    docks AS free_docks,
    capacity,
    is_in_service AND bikes + docks IS DISTINCT FROM 0
        AND coalesce(is_returning OR docks = 0 OR placeholder = 'no_docks', false) AS is_open,
    placeholder
FROM judged;

SELECT placeholder, list(DISTINCT station_id ORDER BY station_id)
FROM states
WHERE placeholder IS NOT NULL AND started < $day_end AND ended >= $day_start
GROUP BY ALL
ORDER BY ALL;
