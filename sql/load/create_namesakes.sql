-- The listed stations that share a name, under that name as the rows write it.
CREATE TABLE namesakes (name VARCHAR, id VARCHAR, lat DOUBLE, lon DOUBLE);

-- The id of the nearest station of that name, or NULL if none is within reach. So near, the earth counts as flat.
CREATE MACRO nearest_namesake(row_name, row_lat, row_lon, reach_km) AS (
    SELECT first(id ORDER BY km, id) FILTER (km <= reach_km)
    FROM (
        SELECT id, 111.2 * sqrt((lat - row_lat) ** 2 + ((lon - row_lon) * cos(radians(lat))) ** 2) AS km
        FROM namesakes
        WHERE name = row_name
    )
);
