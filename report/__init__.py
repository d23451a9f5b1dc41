"""Turn result tables into HTML reports, and into GeoJSON or CSV exports."""
