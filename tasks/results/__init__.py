"""Read results for the commands query, status, report, export, compare and inspect."""
