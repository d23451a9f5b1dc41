// The board's map. Updates change only the marks that differ, and never move the view.
import { conditionOf } from "./board_summary.js";
import { createTruckMarks } from "./board_truck_marks.js";
import { byId, html } from "./elements.js";
import { FIT, createBaseMap, drawCells, unpackStations } from "./voronoi.js";

const NO_ZONE = "#475569";
const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// As in the report, a ring needs bikes and a filled dot has bikes to collect.
const STYLES = {
  empty: { size: 1, stroke: true, color: cssColour("empty"), weight: 2, fillColor: "#fff", fillOpacity: 1 },
  full: { size: 1.1, stroke: true, color: "#fff", weight: 0.8, fillColor: cssColour("full"), fillOpacity: 1 },
  closed: { size: 0.6, stroke: true, color: cssColour("closed"), weight: 1, fillColor: cssColour("pale"), fillOpacity: 1 },
  fine: { size: 0.3, stroke: false, fillColor: NO_ZONE, fillOpacity: 0.6 },
};

// `onChoose` is called with the truck whose mark or station was clicked, or with 0 for none.
export function createMap(onChoose) {
  let [map, zones, dots, truckMarks, city, board] = [];
  let [stations, chosen] = [[], 0];
  const placed = () => stations.filter(({ position }) => position);
  const wholeCity = () => L.latLngBounds(placed().map(({ position }) => position)).pad(0.03);
  const colourOf = (truckId) => city?.colours[truckId] ?? NO_ZONE;
  const zoneOf = (truckId) => stations.flatMap(({ position }, index) => (position && city.truckOf[index] === truckId ? [index] : []));

  function create() {
    map = createBaseMap("map", byId("map-note"), wholeCity);
    map.off("resize"); // The report's maps start again when they are resized. This one keeps the dispatcher's view.
    new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
    [zones, dots] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
    truckMarks = createTruckMarks(map, colourOf, choose);
    map.on("zoomend", () => paint(placed()));
    map.on("click", () => choose(0));
    byId("whole-city").addEventListener("click", () => {
      choose(0);
      map.fitBounds(wholeCity(), FIT);
    });
  }

  function choose(truckId) {
    chosen = truckId;
    onChoose(truckId);
    if (map) drawZones();
  }

  function drawZones() {
    zones.clearLayers();
    for (const truckId of new Set(city.truckOf)) {
      const strength = !chosen ? 0.9 : truckId === chosen ? 1.3 : 0.3;
      if (truckId) drawCells(zones, stations, zoneOf(truckId), colourOf(truckId), strength);
    }
  }

  function showCity(newCity) {
    [city, board, stations] = [newCity, null, unpackStations(newCity)];
    if (!placed().length) return;
    if (!map) create();
    drawZones();
    dots.clearLayers();
    stations.forEach((station, index) => {
      if (!station.position) return;
      station.condition = "fine";
      station.dot = L.circleMarker(station.position, { bubblingMouseEvents: false })
        .bindTooltip(() => describe(index), { direction: "top" })
        .on("click", () => choose(city.truckOf[index]))
        .addTo(dots);
    });
    paint(placed());
  }

  function showBoard(newBoard) {
    truckMarks?.show(newBoard.trucks);
    // The counts are in the order of one version of the map.
    if (newBoard.map_version !== city?.version) return;
    board = newBoard;
    const changed = stations.filter((station, index) => {
      const before = station.condition;
      station.condition = conditionOf(board, index);
      return station.dot && station.condition !== before;
    });
    if (changed.length) paint(changed);
  }

  function paint(some) {
    const corners = [wholeCity().getNorthWest(), wholeCity().getSouthEast()].map((corner) => map.project(corner));
    const spacing = corners[0].distanceTo(corners[1]) / Math.sqrt(stations.length);
    const radius = Math.min(Math.max(0.16 * spacing, 2.5), 7);
    for (const { dot, condition } of some) {
      const { size, ...style } = STYLES[condition];
      dot.setStyle({ ...style, weight: Math.min(style.weight ?? 0, radius / 2), radius: size * radius });
      if (condition !== "fine") dot.bringToFront();
    }
  }

  function describe(index) {
    const { name, condition } = stations[index];
    const counts = board && `${board.bikes[index]} of ${board.docks[index] ?? "?"} docks hold a bike`;
    const status = { closed: "Closed", empty: `Empty: ${counts}`, full: `Full: ${counts}` }[condition] ?? counts ?? "";
    const zone = city.truckOf[index] ? `Zone of truck ${city.truckOf[index]}` : "In no zone";
    return html("div", {}, html("strong", { dir: "auto" }, name), html("br"), status, html("br"), zone);
  }

  function locate({ truck_id: truckId, lat, lon, stop }) {
    const places = zoneOf(truckId).map((index) => stations[index].position);
    if (lat !== null) places.push([lat, lon]);
    if (stop) places.push([stop.lat, stop.lon]);
    choose(truckId);
    if (!map || !places.length) return;
    map.fitBounds(L.latLngBounds(places).pad(0.1), FIT);
    byId("map").scrollIntoView({ block: "nearest" });
  }

  return { showCity, showBoard, locate, colourOf, version: () => city?.version };
}
