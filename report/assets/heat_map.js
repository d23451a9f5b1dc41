const HEAT_ROWS_AT_FIRST = 20;

// Returns a cell's background: from the left, the open, closed and unknown parts of its minutes.
function heatBackground([unknown, closed, empty, full], minutes, darkest) {
  const open = Math.max(minutes - unknown - closed, 0);
  const [kind, out] = empty >= (full ?? 0) ? ["empty", empty] : ["full", full];
  const strength = 12 + 88 * Math.min(out / Math.max(open, 1) / darkest, 1);
  const isServed = !out && full !== null;
  const colour = out ? `color-mix(in srgb, var(--${kind}) ${strength}%, #fff)` : isServed ? "var(--served)" : "transparent";
  const [openEnd, closedEnd] = [open, open + closed].map((end) => `${(100 * end) / minutes}%`);
  const known = `linear-gradient(90deg, ${colour} ${openEnd}, var(--closed) ${openEnd} ${closedEnd}, transparent ${closedEnd})`;
  return out || isServed || unknown ? `${known}, var(--unknown)` : `${known}, var(--docks-unknown)`;
}

// Returns the share of a cell's open time that gets the darkest colour. Over many days no station is out all the
// time, so a fixed scale would leave every cell pale.
function darkestShare(stations, hours) {
  let highest = 0.25;
  for (const station of stations) {
    station.hours.forEach(([unknown, closed, empty, full], hour) => {
      const open = hours[hour].minutes - unknown - closed;
      if (open > hours[hour].minutes / 2) highest = Math.max(highest, Math.max(empty, full) / open);
    });
  }
  return Math.min(Math.ceil(4 * highest) / 4, 1);
}

function describeCell(station, hour, minutes) {
  const [unknown, closed, empty, full] = station.hours[hour];
  const parts = Object.entries({ empty, full, closed, unknown }).filter(([, count]) => count).map(([kind, count]) => `${kind} for ${format(count)}`);
  const state = parts.length ? `${parts.join(", ")} of ${format(minutes)} minutes` : full === null ? "had bikes" : "had bikes and free docks";
  const docks = full === null && unknown + closed < minutes ? " Its free docks are unknown." : "";
  return `${station.name}, ${hourLabel(hour)}: ${minutes ? state : "the clocks skipped this hour"}.${docks}`;
}

// Creates the heat map of stations by hour. Returns a function that shows stations, in the given order.
function createHeatMap(all, hours) {
  const darkest = darkestShare(all, hours);
  byId("darkest").textContent = darkest < 1 ? `${100 * darkest}% or more` : "all";
  let [listed, rows] = [[], HEAT_ROWS_AT_FIRST];
  const titles = hours.map(({ hour }) => html("th", { class: hour % 3 ? "minor" : "" }, hourLabel(hour).slice(0, 2)));
  const body = html("tbody");
  byId("heat-map").append(html("thead", {}, html("tr", {}, html("th", {}, "Station"), titles)), body);
  byId("heat-readout").textContent = "Point at a cell, or tap it, for its minutes.";

  function row(station) {
    const cells = hours.map(({ hour, minutes }) => {
      const text = describeCell(station, hour, minutes);
      const pointerenter = () => (byId("heat-readout").textContent = text);
      return html("td", { title: text, pointerenter, style: minutes ? `background: ${heatBackground(station.hours[hour], minutes, darkest)}` : "" });
    });
    return html("tr", {}, html("th", { scope: "row", title: `${station.name} (${station.station_id})` }, station.name), cells);
  }

  function draw() {
    const wanted = byId("find-station").value.trim().toLowerCase();
    const found = listed.filter((station) => [station.name, station.station_id].some((text) => text.toLowerCase().includes(wanted)));
    body.replaceChildren(...found.slice(0, rows).map(row));
    byId("heat-count").textContent = `${format(Math.min(rows, found.length))} of ${format(found.length)} station(s)`;
    byId("more-stations").hidden = rows >= found.length;
  }

  byId("find-station").addEventListener("input", draw);
  byId("more-stations").addEventListener("click", () => {
    rows += 100;
    draw();
  });
  return (stations) => {
    listed = stations;
    draw();
  };
}
