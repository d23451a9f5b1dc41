const FIT = { padding: [18, 18], maxZoom: 16 };

// Returns a function that shows a period, with one of its clusters selected or none.
function createMap(onSelect) {
  const placed = stations.filter((station) => station.position);
  const unplaced = stations.length - placed.length;
  if (!placed.length) {
    byId("map").parentElement.classList.add("without-map");
    byId("map").remove();
    byId("map-note").textContent = "There is no map, as no station has a position. Run the day with --stations.";
    return () => {};
  }
  byId("map-note").textContent =
    "Filled dots have bikes to collect and rings need bikes; larger means more. Grey dots had no trip." +
    (unplaced ? ` ${unplaced} station(s) without a position appear only in the lists.` : "");

  const map = L.map("map", { renderer: L.canvas({ tolerance: 4 }), zoomSnap: 0.1, maxZoom: 18, attributionControl: false });
  const bounds = L.latLngBounds(placed.map((station) => station.position));
  map.fitBounds(bounds, FIT);
  L.control.scale({ imperial: false }).addTo(map);
  if (data.tiles) {
    L.tileLayer(data.tiles, { opacity: 0.55 }).addTo(map);
    L.control.attribution({ prefix: false }).addAttribution("© OpenStreetMap contributors").addTo(map);
  }
  map.on("click", () => onSelect(null));

  const outlines = L.layerGroup().addTo(map);
  for (const station of placed) {
    station.marker = L.circleMarker(station.position, { bubblingMouseEvents: false })
      .bindTooltip(() => describe(station), { direction: "top" })
      .on("click", () => onSelect(station.cluster ?? null))
      .addTo(map);
  }

  const fittedZoom = map.getZoom();
  const fittedRadius = Math.min(Math.max((0.16 * Math.min(map.getSize().x, map.getSize().y)) / Math.sqrt(placed.length), 1.5), 5);
  let shown = { period: null, cluster: undefined };

  function draw() {
    const { period, cluster } = shown;
    const radius = Math.min(fittedRadius * 1.6 ** (map.getZoom() - fittedZoom), 7);
    for (const station of placed) station.marker.setStyle(styleOf(station, radius, cluster?.id ?? null));
    outlines.clearLayers();
    // The clusters of mfua and exact span the city, and their outlines would only cover each other.
    const outlined = cluster ? [cluster] : ["mfua", "exact"].includes(period.method) ? [] : period.groups;
    for (const group of outlined.filter((group) => group.outline.length)) drawOutline(map, outlines, group, Boolean(cluster));
  }
  map.on("zoomend", draw);

  return (period, cluster) => {
    const hasSelectionChanged = cluster?.id !== shown.cluster?.id;
    shown = { period, cluster };
    for (const station of stations) station.cluster = undefined;
    for (const group of period.groups) {
      group.stations.forEach((number, place) => Object.assign(stations[number], { cluster: group.id, net: group.nets[place] }));
    }
    if (hasSelectionChanged) {
      const view = cluster?.outline.length ? L.latLngBounds(cornersOf(cluster)).pad(0.4) : bounds;
      map.fitBounds(view, { ...FIT, animate: false });
    }
    draw();
  };
}

const cornersOf = (cluster) => cluster.outline.map((number) => stations[number].position);

function drawOutline(map, layer, cluster, isSelected) {
  const style = { color: data.colours[cluster.id], weight: isSelected ? 2.5 : 1, opacity: isSelected ? 1 : 0.45, fillOpacity: 0.09 };
  const shape = L.polygon(cornersOf(cluster), { ...style, interactive: false }).addTo(layer).bringToBack();
  const box = shape.getBounds();
  const pixels = map.project(box.getNorthWest()).distanceTo(map.project(box.getSouthEast()));
  if (isSelected || pixels < 55) return;
  const icon = L.divIcon({ className: "cluster-id", html: html("span", {}, String(cluster.id)), iconSize: [30, 18] });
  L.marker(shape.getCenter(), { icon, interactive: false, keyboard: false }).addTo(layer);
}

function styleOf(station, radius, selected) {
  if (station.cluster === undefined) {
    return { radius: radius * 0.5, stroke: false, fillColor: "#aab3bd", fillOpacity: 0.6 };
  }
  const colour = data.colours[station.cluster];
  const opacity = selected === null || selected === station.cluster ? 1 : 0.25;
  const isShort = station.net < 0;
  return {
    radius: radius * Math.min(0.7 + 0.2 * Math.sqrt(Math.abs(station.net)), 2),
    stroke: isShort,
    color: colour,
    weight: Math.max(radius * 0.5, 1.2),
    opacity,
    fillColor: isShort ? "#fff" : colour,
    fillOpacity: opacity,
  };
}

function describe(station) {
  const state =
    station.cluster === undefined
      ? "No trip in this period"
      : `${data.isPlan ? "Expected net" : "Net"} inflow ${signed(station.net)}, cluster ${station.cluster}`;
  return html("div", {}, html("strong", {}, station.name), html("br"), state);
}
