-- Turn the written times into seconds since 1970. Returns the first part whose times are not local, if there is one.
CREATE OR REPLACE TABLE times AS
WITH dated AS (
    SELECT *, date_trunc('second', coalesce(plain, day + to_seconds(floor(seconds)))) AS moment
    FROM written_times LEFT JOIN dates USING (part, date_text)
),

zoned AS (
    SELECT *, timezone($zone, moment) AS if_local FROM dated WHERE year(moment) BETWEEN 1995 AND 2099
),

-- A local time occurs twice when clocks go back, and not at all in the hour that is skipped when they go forward.
instants AS (
    SELECT
        *,
        CASE
            WHEN utc_offset IS NOT NULL THEN [epoch(moment) - 60 * utc_offset]
            ELSE list_filter(
                [epoch(if_local) - 3600, epoch(if_local), epoch(if_local) + 3600],
                lambda instant: timezone($zone, to_timestamp(instant)) = moment
            )
        END::BIGINT[] AS candidates
    FROM zoned
),

-- A snapshot's time is the feed's own, or else a UTC time in its name, or else its newest entry's, or else the
-- local time in its name.
snapshots AS (
    SELECT
        part,
        first(
            {'instant': candidates[1], 'is_local': utc_offset IS NULL}
            ORDER BY
                CASE WHEN first_row >= 0 THEN 3 - 2 * has_feed_time::INTEGER WHEN utc_offset IS NULL THEN 4 ELSE 2 END,
                candidates[1] DESC
        ) AS best
    FROM instants JOIN parts USING (part)
    WHERE is_snapshot AND has_clock AND len(candidates) > 0
    GROUP BY part
),

resolved AS (
    SELECT part, written, first_row, candidates[1] AS earlier, candidates[-1] AS later, utc_offset IS NULL AS is_local
    FROM instants JOIN parts USING (part)
    WHERE NOT is_snapshot AND len(candidates) > 0
    UNION ALL
    SELECT part, written, first_row, best.instant, best.instant, best.is_local
    FROM (SELECT part, written, min(number) AS first_row FROM raw SEMI JOIN snapshots USING (part) GROUP BY ALL)
    JOIN snapshots USING (part)
)

SELECT *, timezone($zone, to_timestamp(earlier))::DATE AS day FROM resolved;

UPDATE parts SET is_local = found.is_local
FROM (SELECT part, bool_and(is_local) AS is_local FROM times GROUP BY part) AS found
WHERE parts.part = found.part;

SELECT min(part) FROM times WHERE NOT is_local;
