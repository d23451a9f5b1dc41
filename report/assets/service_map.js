const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const isMostlyUnknown = (station) => station.unknown_pct > 50;

function serviceTooltip(station) {
  const lines = [`Empty ${percent(station.empty_pct)}, full ${percent(station.full_pct)}`, `Unknown for ${percent(station.unknown_pct)} of the time`];
  if (station.empty_pct === null) lines[0] = "Not known to have been open";
  else if (station.hidden_pickups !== null) lines.push(`Estimate: ${format(station.hidden_pickups, 0)} found no bike, ${format(station.hidden_returns, 0)} no dock`);
  return html("div", {}, html("strong", {}, station.name), lines.flatMap((line) => [html("br"), line]));
}

// Creates the map of empty and full stations. Returns a function that sizes each station by `measure`, and
// one that points a station out.
function createServiceMap(all, onChoose) {
  const [placed, note] = [all.filter((station) => station.lat !== null), byId("service-note")];
  if (!placed.length) {
    byId("worst").classList.add("without-map");
    byId("service-map").remove();
    byId("service-legend").remove();
    note.append(" There is no map because no station has a position. Run availability again with --stations.");
    return { sizeBy() {}, pointAt() {} };
  }
  if (placed.length < all.length) note.append(` ${all.length - placed.length} station(s) without a position appear only in the tables.`);
  const map = createBaseMap("service-map", note, () => L.latLngBounds(placed.map(({ lat, lon }) => [lat, lon])));
  const markers = new Map(placed.map((station) => [station, L.circleMarker([station.lat, station.lon], serviceStyle(station))]));
  for (const [station, marker] of markers) {
    marker.bindTooltip(() => serviceTooltip(station), { direction: "top" }).on("click", () => onChoose(station)).addTo(map);
  }
  const largest = Math.min(Math.max((0.45 * Math.min(map.getSize().x, map.getSize().y)) / Math.sqrt(placed.length), 5), 15);
  const smallest = Math.max(largest / 4.5, 1.5);
  return {
    sizeBy(measure) {
      const most = placed.reduce((highest, station) => Math.max(highest, measure(station)), 0) || 1;
      for (const [station, marker] of markers) marker.setRadius(Math.max(largest * Math.sqrt(measure(station) / most), smallest * (isMostlyUnknown(station) ? 1.5 : 1)));
    },
    pointAt(station) {
      for (const marker of markers.values()) marker.closeTooltip();
      if (markers.has(station)) map.panInside(markers.get(station).openTooltip().getLatLng(), { padding: [110, 90], animate: false });
    },
  };
}

function serviceStyle(station) {
  let colour = cssColour(station.full_pct === null || isMostlyUnknown(station) ? "closed" : "never-out");
  if (station.empty_minutes + station.full_minutes) colour = cssColour(station.empty_minutes >= station.full_minutes ? "empty" : "full");
  return isMostlyUnknown(station)
    ? { color: colour, weight: 1.3, fillOpacity: 0 }
    : { color: "#fff", weight: 0.6, fillColor: colour, fillOpacity: 0.75 };
}
