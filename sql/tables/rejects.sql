-- One row per source row left out of a published day. Key: file, row_number.
CREATE TABLE rejects (
    file VARCHAR, -- The file within the source, followed by the archive member or spreadsheet sheet if there is one.
    row_number BIGINT, -- The line number in a text file or the row number in a sheet, counting the header. In JSON and Parquet, the record number.
    reason VARCHAR, -- Why it was left out, such as no_station or too_few_fields.
    day DATE -- The row's day. NULL if it could not be read.
);
