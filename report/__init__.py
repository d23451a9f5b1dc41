"""Result tables in; HTML, GeoJSON or CSV out."""
