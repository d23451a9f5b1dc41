DELETE FROM raw WHERE part IN (SELECT unnest($parts::JSON::INTEGER[]));
