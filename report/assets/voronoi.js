const FIT = { padding: [18, 18], maxZoom: 16, animate: false };

// Returns the stations, each with its Voronoi cell as packed by report/voronoi.py.
// `cell` holds the corners, and `across` holds the index of the station on the other side of each edge.
function unpackStations({ stations, voronoiCells }) {
  return stations.map(([id, name, lat, lon, noBike, noDock], number) => {
    const corners = Array.from({ length: voronoiCells[number].length / 3 }, (_, corner) => voronoiCells[number].slice(3 * corner, 3 * corner + 3));
    return {
      id,
      name: name ?? `Station ${id}`,
      position: lat === null ? null : [lat, lon],
      noBike,
      noDock,
      cell: corners.map(([north, east]) => L.latLng(lat + north / 1e5, lon + east / 1e5)),
      across: corners.map(([, , neighbour]) => neighbour),
    };
  });
}

// Creates a Leaflet map. `view` returns the bounds to show when the map is first drawn, printed or resized.
function createBaseMap(id, note, view) {
  const map = L.map(id, { renderer: L.canvas({ tolerance: 4 }), zoomSnap: 0.1, maxZoom: 18, attributionControl: false });
  map.fitBounds(view(), FIT);
  map.on("resize", () => map.fitBounds(view(), FIT));
  matchMedia("print").addEventListener("change", () => map.invalidateSize());
  L.control.scale({ imperial: false }).addTo(map);
  if (page.tiles && location.protocol === "file:" && /^https?:..([^/]+\.)?openstreetmap\.org\//.test(page.tiles.url)) {
    note.append(" OpenStreetMap does not serve map tiles to a page opened from disk: run report with --serve.");
  } else if (page.tiles) {
    L.tileLayer(page.tiles.url, { opacity: 0.55, referrerPolicy: "origin" }).addTo(map);
    const link = page.tiles.attribution.includes("OpenStreetMap") ? { href: "https://www.openstreetmap.org/copyright" } : {};
    L.control.attribution({ prefix: false }).addAttribution(html("a", link, page.tiles.attribution).outerHTML).addTo(map);
  }
  return map;
}

// Draws the Voronoi cells of the stations in `members` as one shape, with a line along its outer edges only.
function drawCells(layer, stations, members, colour, strength) {
  const inside = new Set(members);
  const edges = members.flatMap((number) => {
    const { cell, across } = stations[number];
    return cell.map((corner, side) => [corner, cell[(side + 1) % cell.length]]).filter((_, side) => !inside.has(across[side]));
  });
  const cells = members.map((number) => [stations[number].cell]).filter(([cell]) => cell.length);
  const plain = { interactive: false, smoothFactor: 0, noClip: true, color: colour };
  L.polyline(edges, { ...plain, weight: 1.2, opacity: 0.75 * strength }).addTo(layer).bringToBack();
  L.polygon(cells, { ...plain, stroke: false, fillOpacity: 0.2 * strength, fillRule: "nonzero" }).addTo(layer).bringToBack();
}

// Draws a label at the position that is nearest to the centroid. The centroid itself may lie outside the shape.
function drawLabel(layer, positions, text, kind = "cluster-id") {
  const middle = L.latLng(...[0, 1].map((axis) => sum(positions.map((position) => position[axis])) / positions.length));
  const place = positions.reduce((best, position) => (middle.distanceTo(position) < middle.distanceTo(best) ? position : best));
  const icon = L.divIcon({ className: kind, html: html("span", {}, text), iconSize: [60, 18] });
  L.marker(place, { icon, interactive: false, keyboard: false }).addTo(layer);
}
