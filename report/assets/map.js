const data = page.clusters;
const stations = unpackStations(data);

// Creates the map of the clusters. Returns a function that shows a period and, optionally, a selected cluster.
function createMap(onSelect) {
  const placed = stations.filter((station) => station.position);
  const unplaced = stations.length - placed.length;
  if (!placed.length) {
    byId("map").parentElement.classList.add("without-map");
    byId("map").remove();
    byId("map-note").textContent = "There is no map because no station has a position. Run the day again with --stations.";
    return () => {};
  }
  byId("map-note").textContent =
    "Filled dots are stations with bikes to collect, and rings are stations that need bikes. A larger mark means more bikes. Grey dots had no trip." +
    (unplaced ? ` ${unplaced} station(s) without a position appear only in the lists.` : "");

  const bounds = L.latLngBounds(placed.map((station) => station.position));
  let shown = { period: null, cluster: undefined };
  const view = () => (shown.cluster && positionsOf(shown.cluster).length ? L.latLngBounds(positionsOf(shown.cluster)).pad(0.4) : bounds);
  const map = createBaseMap("map", byId("map-note"), view);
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

  function draw() {
    const { period, cluster } = shown;
    const radius = Math.min(fittedRadius * 1.6 ** (map.getZoom() - fittedZoom), 7);
    for (const station of placed) station.marker.setStyle(styleOf(station, radius, cluster?.id ?? null));
    outlines.clearLayers();
    for (const group of period.groups) {
      drawCells(outlines, stations, group.stations, data.colours[group.id], !cluster || group === cluster ? 1 : 0.25);
      const positions = positionsOf(group);
      // The clusters of mfua and exact are scattered over the whole city, so there is no good place for a label.
      if (!cluster && positions.length && !["mfua", "exact"].includes(period.method) && pixelsAcross(map, positions) > 55) {
        drawLabel(outlines, positions, String(group.id));
      }
    }
  }
  map.on("zoomend", draw);

  return (period, cluster) => {
    const hasSelectionChanged = cluster?.id !== shown.cluster?.id;
    shown = { period, cluster };
    for (const station of stations) station.cluster = undefined;
    for (const group of period.groups) {
      group.stations.forEach((number, place) => Object.assign(stations[number], { cluster: group.id, net: group.netInflows[place] }));
    }
    if (hasSelectionChanged) map.fitBounds(view(), FIT);
    draw();
  };
}

const positionsOf = (cluster) => cluster.stations.map((number) => stations[number].position).filter(Boolean);

function pixelsAcross(map, positions) {
  const box = L.latLngBounds(positions);
  return map.project(box.getNorthWest()).distanceTo(map.project(box.getSouthEast()));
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
