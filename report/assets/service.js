const WORST_STATIONS_LISTED = 50;

function showService({ days, hours, stationColumns, stations: rows, hasEstimates, hasRules }) {
  const all = rows.map((row) => Object.fromEntries(stationColumns.map((column, index) => [column, row[index]])));
  for (const station of all) station.name ??= `Station ${station.station_id}`;
  const outMinutes = (station) => station.empty_minutes + station.full_minutes;
  const hiddenRiders = (station) => station.hidden_pickups + station.hidden_returns;
  const measures = [
    ["time empty or full", outMinutes],
    ["time empty", (station) => station.empty_minutes],
    ["time full", (station) => station.full_minutes],
    hasEstimates && ["hidden riders", hiddenRiders],
    hasRules && ["penalty", (station) => station.penalty],
    ["unknown time", (station) => station.unknown_pct],
  ].filter(Boolean);
  const columns = [
    ["Empty", (station) => percent(station.empty_pct)],
    ["Full", (station) => percent(station.full_pct)],
    ["Unknown", (station) => percent(station.unknown_pct)],
    hasEstimates && ["Hidden riders, estimated", (station) => format(station.hidden_pickups === null || station.empty_pct === null ? null : hiddenRiders(station), 0)],
    hasRules && ["Penalty", (station) => format(station.penalty, 0)],
  ].filter(Boolean);

  const charts = {
    "service-days": days.map((day) => ({ ...day, label: day.day.slice(5), title: day.day })),
    "service-hours": hours.map((hour) => ({ ...hour, label: hourLabel(hour.hour), title: hourLabel(hour.hour) })),
  };
  for (const [id, levels] of Object.entries(charts)) byId(id)?.append(fitted((width) => shareChart(id, levels, width)));

  const map = createServiceMap(all, choose);
  const showInHeatMap = createHeatMap(all, hours);
  let chosen = null;

  function choose(station) {
    chosen = station;
    map.pointAt(station);
    list();
  }

  // The chosen station is listed even if it is not among the worst, and comes first in the heat map.
  function list() {
    const [, measure] = measures[byId("worst-by").selectedIndex];
    const ranked = [...all].sort((a, b) => measure(b) - measure(a) || outMinutes(b) - outMinutes(a) || b.unknown_pct - a.unknown_pct);
    const worst = ranked.slice(0, WORST_STATIONS_LISTED);
    const tableRows = (chosen && !worst.includes(chosen) ? [chosen, ...worst] : worst).map((station) =>
      html("tr", { class: station === chosen ? "chosen" : "" },
        // Keyboard users find a station in the heat map, so these buttons are left out of the tab order.
        html("th", { scope: "row" }, html("button", { tabindex: -1, click: () => choose(station) }, station.name)),
        columns.map(([, text]) => numberCell(text(station)))));
    byId("worst-stations").replaceChildren(tableHead("Station", ...columns.map(([title]) => title)), html("tbody", {}, tableRows));
    byId("worst-stations").querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
    map.sizeBy(measure);
    showInHeatMap(chosen ? [chosen, ...ranked.filter((station) => station !== chosen)] : ranked);
  }

  byId("worst-by").append(...measures.map(([title]) => html("option", {}, title)));
  byId("worst-by").addEventListener("change", () => choose(null));
  document.addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));
  list();
}

showService(page.service);
