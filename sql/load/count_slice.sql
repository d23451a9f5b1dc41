SELECT count(*) FROM source_rows WHERE slice = $old;
