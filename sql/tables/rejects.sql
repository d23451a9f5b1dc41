-- One row per source row left out of a published day. Key: file, row_number.
CREATE TABLE rejects (
    file VARCHAR, -- The file within the source, followed by the member or sheet if it has any.
    row_number BIGINT, -- The line of a text file or row of a sheet, counting the header; the record in JSON and Parquet.
    reason VARCHAR, -- Why it was left out, such as no_station or too_few_fields.
    day DATE -- The row's day. NULL if it could not be read.
);
