function showTrucks(trucks) {
  const stations = unpackStations(trucks);
  const allStations = stations.map((_, number) => number);
  const shift = () => trucks.shifts[byId("shift").selectedIndex];
  const chosen = () => Number(byId("truck").value);
  const colourOf = (truck) => trucks.colours[truck] ?? "#475569";
  const zoneOf = (truck) => allStations.filter((number) => shift().truckOf[number] === truck);
  const routeOf = (truck) => shift().stops.filter(([owner]) => owner === truck);
  const positions = (numbers) => numbers.map((number) => stations[number].position);
  const inView = () => (chosen() ? [...zoneOf(chosen()), ...routeOf(chosen()).map(([, , number]) => number)] : []);
  const view = () => L.latLngBounds(positions(inView().length ? inView() : allStations));

  byId("shift").append(...trucks.shifts.map(({ label }) => html("option", {}, label)));
  const map = createBaseMap("zone-map", byId("zone-note"), view);
  const layer = L.layerGroup().addTo(map);

  function choose(truck) {
    const options = shift().workloads.map(({ truck_id }) => html("option", { value: truck_id }, `Truck ${truck_id}`));
    byId("truck").replaceChildren(html("option", { value: 0 }, "All trucks"), ...options);
    byId("truck").value = truck <= options.length ? truck : 0;
    map.fitBounds(view(), FIT);
    draw();
    byId("truck-details").replaceChildren(...(chosen() ? truckDetails(chosen()) : [workloadTable()]));
    byId("truck-details").scrollTop = 0;
  }

  function draw() {
    layer.clearLayers();
    for (const { truck_id: truck } of shift().workloads) {
      const zone = zoneOf(truck);
      drawCells(layer, stations, zone, colourOf(truck), !chosen() || truck === chosen() ? 1.3 : 0.3);
      if (!chosen() && zone.length) drawLabel(layer, positions(zone), String(truck));
    }
    stations.forEach((station, number) => {
      const failures = byId("show-failures")?.checked ? station.noBike + station.noDock : 0;
      const ring = { radius: 1.5 + 1.3 * Math.sqrt(failures), color: station.noBike > station.noDock ? "#17212b" : "#c1121f", weight: 1.3, fillOpacity: 0.12 };
      const dot = { radius: chosen() ? 2.5 : 1.3, stroke: false, fillColor: colourOf(shift().truckOf[number]), fillOpacity: 0.8 };
      const state = trucks.isReplay ? `${station.noBike} found no bike, ${station.noDock} no dock` : `Truck ${shift().truckOf[number] || "none"}`;
      L.circleMarker(station.position, { ...(failures ? ring : dot), bubblingMouseEvents: false })
        .bindTooltip(() => html("div", {}, html("strong", {}, station.name), html("br"), state), { direction: "top" })
        .on("click", () => choose(shift().truckOf[number]))
        .addTo(layer);
    });
    const visited = routeOf(chosen()).map(([, , number]) => number);
    L.polyline(positions(visited), { color: "#17212b", weight: 1.2, opacity: 0.45, interactive: false }).addTo(layer);
    for (const number of new Set(visited)) {
      const stops = visited.flatMap((other, index) => (other === number ? [index + 1] : []));
      drawLabel(layer, positions([number]), stops.slice(0, 3).join(", ") + (stops.length > 3 ? "…" : ""), "stop-label");
    }
  }

  function workloadTable() {
    const rows = shift().workloads.map(({ truck_id: truck, stations: count, collected, delivered }) => {
      const swatch = html("span", { class: "swatch", style: `background: ${colourOf(truck)}` });
      // Keyboard users choose from the menu above, so these buttons are left out of the tab order.
      const button = html("button", { tabindex: -1, click: () => choose(truck) }, swatch, String(truck));
      const figures = [count, ...(trucks.isReplay ? [routeOf(truck).length] : []), collected, delivered];
      return html("tr", {}, html("td", {}, button), figures.map((figure) => numberCell(format(figure, 0))));
    });
    const titles = trucks.isReplay ? ["Stops", "Loaded", "Unloaded"] : ["To collect", "To deliver"];
    return html("table", { id: "workloads" }, tableHead("Truck", "Stations", ...titles), html("tbody", {}, rows));
  }

  function truckDetails(truck) {
    const route = routeOf(truck);
    if (!route.length) {
      const names = zoneOf(truck).map((number) => stations[number].name).sort();
      return [html("p", {}, trucks.isReplay ? "This truck made no stops." : `${names.length} station(s):`), html("table", {}, names.map((name) => html("tr", {}, html("td", {}, name))))];
    }
    const rows = route.map(([, time, number, bikes, load], index) =>
      html("tr", {}, html("td", {}, html("strong", {}, String(index + 1)), ` ${time} ${stations[number].name}`),
        numberCell(signed(-bikes), bikes > 0 ? "need" : "collect"), numberCell(format(load))));
    const loads = barChart("Bikes on board after each stop", route.map(([, time, , , load]) => ({ label: time, value: load })), 280, 100);
    return [html("h3", {}, "Bikes on board"), loads, html("table", { id: "route" }, tableHead("Stop", "Loaded", "On board"), html("tbody", {}, rows))];
  }

  byId("shift").addEventListener("change", () => choose(chosen()));
  byId("truck").addEventListener("change", () => choose(chosen()));
  byId("show-failures")?.addEventListener("change", draw);
  document.addEventListener("keydown", ({ key }) => key === "Escape" && choose(0));
  map.on("click", () => choose(0));
  choose(0);
  if (trucks.isReplay) showFailures(trucks, stations);
}

function showFailures({ hours, cases }, stations) {
  byId("failure-hours").append(barChart("Failures by hour", hours.map(([label, value, baseline]) => ({ label, value, baseline })), 330, 170));
  const failed = stations.filter(({ noBike, noDock }) => noBike + noDock).sort((a, b) => b.noBike + b.noDock - a.noBike - a.noDock);
  const rows = failed.slice(0, 7).map(({ name, noBike, noDock }) => html("tr", {}, html("td", {}, name), numberCell(format(noBike)), numberCell(format(noDock))));
  byId("failure-stations").append(tableHead("Station", "No bike", "No dock"), html("tbody", {}, rows));
  if (new Set(cases.map(({ trucks }) => trucks)).size > 2) byId("fleet-curve").append(fleetCurve(cases));
  else byId("fleet-card").remove();
}

function fleetCurve(cases) {
  const COLOURS = { shift: "#1d5fd1", flexible: "#8b3fb8", workload: "#3e4c59", geographic: "#7b8794", hourly: "#b4480a", free: "#0f766e" };
  const top = roundCeiling(Math.max(...cases.map(({ failures }) => failures)));
  const most = Math.max(...cases.map(({ trucks }) => trucks));
  const [x, y] = [(trucks) => 44 + (276 * trucks) / most, (failures) => 152 - (146 * failures) / top];
  const chart = svg("svg", { class: "chart", viewBox: "0 0 330 170", role: "img", "aria-label": "Failures by the size of the fleet" });
  for (const tick of [0, top / 2, top]) {
    chart.append(svg("line", { x1: 44, x2: 330, y1: y(tick), y2: y(tick) }), svg("text", { x: 39, y: y(tick) + 4, "text-anchor": "end" }, format(tick)));
  }
  for (const size of new Set(cases.map(({ trucks }) => trucks))) chart.append(svg("text", { x: x(size), y: 167, "text-anchor": "middle" }, String(size)));
  Object.keys(COLOURS).filter((name) => cases.some(({ zoning }) => zoning === name)).forEach((name, index) => {
    const points = cases.filter(({ zoning }) => zoning === name || zoning === "none");
    chart.append(svg("polyline", { points: points.map((point) => `${x(point.trucks)},${y(point.failures)}`).join(" "), fill: "none", stroke: COLOURS[name], "stroke-width": 2 }));
    for (const { trucks, failures } of points) {
      chart.append(svg("circle", { cx: x(trucks), cy: y(failures), r: 3.5, fill: COLOURS[name] }, svg("title", {}, `${trucks} trucks: ${format(failures)}`)));
    }
    chart.append(svg("text", { x: 328, y: 20 + 14 * index, "text-anchor": "end", style: `fill: ${COLOURS[name]}; font-weight: 700` }, name));
  });
  return chart;
}

showTrucks(page.trucks);
