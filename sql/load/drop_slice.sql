DELETE FROM source_rows WHERE slice = $old;
