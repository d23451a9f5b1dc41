SELECT file, count(*) FROM rejects WHERE starts_with(reason, 'duplicate_') GROUP BY file;
