const FIT = { padding: [18, 18], maxZoom: 16, animate: false };

// Each station with its cell: the corners, and for each edge the station across it.
function unpackStations({ stations, ground }) {
  return stations.map(([id, name, lat, lon, noBike, noDock], number) => {
    const corners = Array.from({ length: ground[number].length / 3 }, (_, corner) => ground[number].slice(3 * corner, 3 * corner + 3));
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

// `view` says what to fit when the map is first drawn, printed or resized.
function createBaseMap(id, note, view) {
  const map = L.map(id, { renderer: L.canvas({ tolerance: 4 }), zoomSnap: 0.1, maxZoom: 18, attributionControl: false });
  map.fitBounds(view(), FIT);
  map.on("resize", () => map.fitBounds(view(), FIT));
  matchMedia("print").addEventListener("change", () => map.invalidateSize());
  L.control.scale({ imperial: false }).addTo(map);
  if (page.tiles && location.protocol === "file:" && /^https?:..([^/]+\.)?openstreetmap\.org\//.test(page.tiles.url)) {
    note.append(" OpenStreetMap serves no streets to a page opened from disk: run report with --serve.");
  } else if (page.tiles) {
    L.tileLayer(page.tiles.url, { opacity: 0.55, referrerPolicy: "origin" }).addTo(map);
    const link = page.tiles.attribution.includes("OpenStreetMap") ? { href: "https://www.openstreetmap.org/copyright" } : {};
    L.control.attribution({ prefix: false }).addAttribution(html("a", link, page.tiles.attribution).outerHTML).addTo(map);
  }
  return map;
}

// The cells of the members as one shape, with a line wherever they meet other ground.
function drawGround(layer, stations, members, colour, strength) {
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

// On the member nearest to their middle, so that it lies on their own ground.
function drawLabel(layer, positions, text, kind = "cluster-id") {
  const middle = L.latLng(...[0, 1].map((axis) => sum(positions.map((position) => position[axis])) / positions.length));
  const place = positions.reduce((best, position) => (middle.distanceTo(position) < middle.distanceTo(best) ? position : best));
  const icon = L.divIcon({ className: kind, html: html("span", {}, text), iconSize: [60, 18] });
  L.marker(place, { icon, interactive: false, keyboard: false }).addTo(layer);
}
