-- Macros for parsing cells. A "clock" is a time of day without a date. A "serial" is a spreadsheet's date: a count
-- of days since 1899. An "epoch" is a Unix timestamp.

-- Remove surrounding spaces, and the escapes that make a spreadsheet keep a number as text: ="007" and '007.
-- The first branch is a shortcut for ordinary ASCII cells.
CREATE MACRO trim_cell(cell) AS
CASE
    WHEN cell IS NULL OR (
        ascii(cell) BETWEEN 45 AND 122 AND NOT prefix(cell, '=') AND NOT suffix(cell, ' ') AND strlen(cell) = length(cell)
    ) THEN cell
    WHEN cell[1] IN ('=', '''') THEN regexp_replace(cell, '^="(.*)"$|^''(\d.*)$', '\1\2')
    ELSE trim(cell, ' ' || chr(160) || chr(8203) || chr(8239) || chr(12288) || chr(65279))
END;

-- NULL for an empty cell and for every marker of a missing value.
CREATE MACRO null_if_missing(cell) AS
CASE
    WHEN strlen(cell) > 6 OR lower(cell) NOT IN
        ('', 'null', '(null)', '<null>', '\n', 'na', '<na>', 'n/a', '#n/a', 'nan', 'nat', 'none', '-', '--', '?')
        THEN cell
END;

CREATE MACRO decimal_number(cell) AS try_cast(replace(replace(cell, ',', '.'), chr(8722), '-') AS DOUBLE);

-- Accounting formats write a negative number as (3.5) or 3.5-.
CREATE MACRO signed_number(cell) AS
coalesce(
    try_cast(cell AS DOUBLE),
    CASE WHEN right(cell, 1) IN (')', '-') THEN -decimal_number(trim(cell, '()-')) ELSE decimal_number(cell) END
);

CREATE MACRO null_if_beyond(number, bound) AS CASE WHEN abs(number) <= bound THEN number END;

-- Convert a serial to a timestamp, rounded to the second: 43130.833333333328 means 20:00, not 19:59:59.
CREATE MACRO serial_time(days) AS TIMESTAMP '1899-12-30' + to_seconds(round(days * 86400)::BIGINT);

-- Whether a cell is a serial. A serial never has a leading zero, so 060000 is a clock.
CREATE MACRO is_serial(cell) AS decimal_number(cell) BETWEEN 30000 AND 80000 AND cell[1] <> '0';

-- Whether a number is a plausible epoch in seconds, milliseconds, microseconds or nanoseconds.
CREATE MACRO is_epoch(number) AS
number BETWEEN 9e8 AND 5e9 OR number BETWEEN 9e11 AND 5e12
OR number BETWEEN 9e14 AND 5e15 OR number BETWEEN 9e17 AND 5e18;

CREATE MACRO is_written_as_epoch(cell) AS CASE WHEN contains(cell, ':') THEN false ELSE is_epoch(decimal_number(cell)) END;

CREATE MACRO epoch_time(number) AS
make_timestamp(round(number * CASE
    WHEN number < 1e10 THEN 1e6 WHEN number < 1e13 THEN 1e3 WHEN number < 1e16 THEN 1 ELSE 1e-3
END)::BIGINT);

-- The date in a cell of a separate date column, as text. It may be stored as a serial or with a dummy time.
CREATE MACRO date_alone(cell) AS
CASE
    WHEN is_serial(cell) THEN serial_time(floor(decimal_number(cell)))::DATE::VARCHAR
    ELSE regexp_replace(cell, '[ T]\d{1,2}:\d\d.*$', '')
END;

-- The clock in a cell of a separate time column, as text. It may be stored as digits, as a fraction of a day or with
-- a dummy date. Digits may have lost their leading zeros, so `digits` says whether they are HH, HHMM or HHMMSS.
CREATE MACRO clock_alone(cell, digits) AS
CASE
    WHEN regexp_full_match(cell, '\d{1,6}')
        THEN regexp_replace(rpad(lpad(cell, digits, '0'), 6, '0'), '(..)(..)(..)', '\1:\2:\3')
    WHEN regexp_full_match(cell, '0[.,]\d{3,}|0[.,][25]5?|0[.,]75|\d[.,]\d+[eE]-\d+')
        THEN serial_time(decimal_number(cell))::TIME::VARCHAR
    ELSE regexp_replace(cell, '^(1899-12-3.|1900-01-0.|1970-01-01)[ T]', '')
END;

-- Parse the formats with an unambiguous date (ISO, compact digits, serials and epochs), or return NULL.
-- Most files use one of these, and so skip the slow regular expression of time_pieces.
CREATE MACRO plain_time(cell) AS
CASE
    WHEN regexp_full_match(cell, '\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?') THEN try_cast(cell AS TIMESTAMP)
    WHEN regexp_full_match(cell, '20\d{6}[ T]?\d{6}')
        THEN try_strptime(regexp_replace(cell, '[ T]', ''), '%Y%m%d%H%M%S')
    WHEN regexp_full_match(cell, '20\d{6}[ T]?\d{4}')
        THEN try_strptime(regexp_replace(cell, '[ T]', ''), '%Y%m%d%H%M')
    -- An epoch that was rounded to 1.74526E+12 is too inexact to use.
    WHEN regexp_matches(cell, '^\d[.,]\d{1,8}[eE]') THEN NULL
    WHEN is_serial(cell) THEN serial_time(decimal_number(cell))
    WHEN is_epoch(decimal_number(cell)) THEN epoch_time(decimal_number(cell))
END;

-- Split a timestamp in any other format into its date text, the parts of its clock, and its time zone.
-- half_before and half_after are the AM/PM marker, which Korean, Chinese and Japanese put before the clock.
CREATE MACRO time_pieces(cell) AS
regexp_extract(
    regexp_replace(cell, '[\x{a0}\x{202f}]', ' ', 'g'),
    '(?i)^(.*?)(?:[\s,T_:日-]+(오전|오후|上午|下午|午前|午後)?\s*'
    || '(\d{1,2})([:.h]|[时時点시]\s?)(\d{1,2})[分분]?(?:([:.\s]?)(\d\d|\b\d)[秒초]?([.,:]\d+)?)?'
    || '\s*(?:([ap])\.?\s?m\.?|uhr|hrs?|h)?'
    || '\s*(z|utc|gmt|(?:utc|gmt)?\s?[+-]\d{1,2}(?::?\d\d)?|[a-z]{1,3}[sde]t)?(?:\s*[\[(].*[\])])?(\s\d{4})?)?$',
    ['date', 'half_before', 'hour', 'after_hour', 'minute', 'after_minute', 'second', 'fraction', 'half_after', 'zone', 'year']
);

-- Whether a timestamp has a time of day. A whole number such as 45425 does not count: it is either a serial
-- without a clock or a clock without a date.
CREATE MACRO has_time_of_day(cell, plain, pieces) AS
CASE WHEN plain IS NULL THEN pieces.hour <> '' ELSE strlen(cell) > 7 OR NOT regexp_full_match(cell, '\d{5}(\.0)?') END;

CREATE MACRO hour_of(pieces) AS
CASE
    WHEN lower(pieces.half_after) = 'p' OR pieces.half_before IN ('오후', '下午', '午後') THEN pieces.hour::INTEGER % 12 + 12
    WHEN pieces.half_after || pieces.half_before = '' THEN pieces.hour::INTEGER
    WHEN pieces.hour::INTEGER <= 12 THEN pieces.hour::INTEGER % 12
END;

-- Seconds since midnight, or NULL if the clock is unreadable. Spreadsheets write midnight as a date alone, so that
-- gives 0 unless the text looks truncated. 03:15.4 gives NULL: it is minutes and seconds, and the hour is lost.
CREATE MACRO clock_seconds(pieces) AS
CASE
    WHEN pieces.hour = '' THEN CASE WHEN NOT regexp_matches(pieces.date, '^\d{4}\D\d\d\D\d$|[a-z]$') THEN 0 END
    WHEN pieces.after_hour = ':' AND pieces.after_minute = '.' THEN NULL
    WHEN pieces.minute::INTEGER < 60 AND ('0' || pieces.second)::INTEGER <= 60
        AND pieces.hour::INTEGER * 60 + pieces.minute::INTEGER <= 24 * 60
        THEN 3600 * hour_of(pieces) + 60 * pieces.minute::INTEGER
            + ('0' || pieces.second || '.' || pieces.fraction[2:] || '0')::DOUBLE
END;

-- The UTC offset in minutes. An abbreviation such as CEST gives NULL, so the time is taken as local.
CREATE MACRO offset_minutes(zone) AS
CASE
    WHEN lower(zone) IN ('z', 'utc', 'gmt') THEN 0
    WHEN regexp_matches(zone, '\d')
        THEN (CASE WHEN contains(zone, '-') THEN -1 ELSE 1 END) * (
            60 * regexp_extract(zone, '[+-](\d\d??):?(\d\d)?$', 1)::INTEGER
            + ('0' || regexp_extract(zone, '[+-](\d\d??):?(\d\d)?$', 2))::INTEGER
        )
END;

CREATE MACRO local_time(written, utc_offset, zone) AS
CASE
    WHEN utc_offset IS NULL OR zone IS NULL THEN written
    ELSE timezone(zone, (written - to_minutes(utc_offset))::TIMESTAMPTZ)
END;

CREATE MACRO count_of_unit(cell, unit) AS coalesce(try_cast(regexp_extract(cell, '(\d+)\s*' || unit, 1) AS DOUBLE), 0);

-- The seconds in a duration written as 0:12:30 or as 2h 7m 53s.
CREATE MACRO spelled_seconds(cell) AS
CASE
    WHEN regexp_full_match(cell, '\d+:\d\d:\d\d(\.\d+)?') THEN epoch(try_cast(cell AS INTERVAL))
    WHEN regexp_matches(cell, '\d\s*[dhms]')
        THEN 86400 * count_of_unit(cell, 'd') + 3600 * count_of_unit(cell, 'h')
            + 60 * count_of_unit(cell, 'm') + count_of_unit(cell, 's')
END;
