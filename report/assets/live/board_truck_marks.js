// The trucks on the map: each one's number at its last known position, and a line to its stop.
import { stateOf } from "./board_trucks.js";
import { html } from "./elements.js";
import { jobOf, nameOf } from "./words.js";

export function createTruckMarks(map, colourOf, onChoose) {
  const marks = new Map();

  function create(truckId, place) {
    const label = html("span", {}, String(truckId));
    const icon = L.divIcon({ className: "truck-mark", html: label, iconSize: [26, 20] });
    const mark = { label, leg: L.polyline([], { color: "#17212b", weight: 2, dashArray: "5 4", interactive: false }).addTo(map) };
    mark.marker = L.marker(place, { icon, keyboard: false, riseOnHover: true })
      .bindTooltip(() => describe(mark.truck), { direction: "top", offset: [0, -10] })
      .on("click", () => onChoose(truckId))
      .addTo(map);
    return mark;
  }

  function show(trucks) {
    const placed = trucks.filter(({ lat, stop }) => lat !== null || stop);
    for (const [truckId, { marker, leg }] of marks) {
      if (placed.some(({ truck_id }) => truck_id === truckId)) continue;
      marker.remove();
      leg.remove();
      marks.delete(truckId);
    }
    for (const truck of placed) {
      const goal = truck.stop && [truck.stop.lat, truck.stop.lon];
      const place = truck.lat === null ? goal : [truck.lat, truck.lon];
      if (!marks.has(truck.truck_id)) marks.set(truck.truck_id, create(truck.truck_id, place));
      const mark = marks.get(truck.truck_id);
      const way = String([place, goal]);
      if (way !== mark.way) {
        mark.marker.setLatLng(place);
        mark.leg.setLatLngs(goal ? [place, goal] : []);
      }
      Object.assign(mark, { truck, way });
      mark.label.dataset.state = truck.state;
      mark.label.style.borderColor = colourOf(truck.truck_id);
    }
  }
  return { show };
}

function describe(truck) {
  const lines = [`${stateOf(truck)}, load ${truck.load}/${truck.capacity}`];
  if (truck.stop) lines.push(`${jobOf(truck.stop)} at ${nameOf(truck.stop)}`);
  if (truck.lat === null) lines.push("Shown at its stop, as its position is unknown");
  return html("div", {}, html("strong", {}, `Truck ${truck.truck_id}`), lines.flatMap((line) => [html("br"), line]));
}
