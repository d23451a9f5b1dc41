-- Add the rows of `cells`. The lists name its columns that describe the station, and those with counts and flags.
INSERT INTO raw
SELECT
    "part number",
    "row number",
    $layout,
    "written time",
    concat_ws(chr(31), UNPACK(coalesce(COLUMNS($station_columns), ''))),
    concat_ws(chr(31), UNPACK(coalesce(COLUMNS($count_columns), '')))
FROM cells;
