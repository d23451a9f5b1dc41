UPDATE parts SET lists_changes = layout IN (SELECT unnest($layouts::JSON::INTEGER[])) WHERE lists_changes IS NULL;
