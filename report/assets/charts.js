const HOURLY_CHARTS = [
  { key: "q", baseline: "geographic_q", title: "Imbalance, Q", note: "Surplus plus shortage of whole clusters, in bikes. Grey: geographic clusters." },
  { key: "actual_q", baseline: "actual_geographic_q", title: "Q on the day itself", note: "The plan on the real trips. Grey: geographic clusters." },
  { key: "apdiob_pct", title: "Relative imbalance, APDIOB", note: "A cluster's imbalance as a percentage of its trips, on average." },
  { key: "ad_km", title: "Width, AD", note: "Mean distance between two stations of a cluster, in km." },
  { key: "clusters", title: "Clusters", note: "One truck for each." },
];

function roundCeiling(highest) {
  const power = 10 ** Math.floor(Math.log10(highest || 1));
  return power * [1, 2, 3, 4, 6, 8, 10].find((step) => step * power >= (highest || 1));
}

// Each bar has a label, a value, and perhaps a paler baseline behind it and a click handler.
function barChart(title, bars, width, height) {
  const left = 38;
  const floor = height - 18;
  const top = roundCeiling(Math.max(...bars.map((bar) => Math.max(bar.value ?? 0, bar.baseline ?? 0))));
  const y = (value) => floor - ((floor - 6) * value) / top;
  const step = (width - left) / bars.length;
  const labelEvery = [1, 2, 3, 6, 12, 24, 48, 96].find((every) => every * step > 7 * bars[0].label.length + 8) ?? bars.length;
  const chart = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  for (const tick of [0, top / 2, top]) {
    chart.append(svg("line", { x1: left, x2: width, y1: y(tick), y2: y(tick) }));
    chart.append(svg("text", { x: left - 5, y: y(tick) + 4, "text-anchor": "end" }, format(tick, 3)));
  }
  bars.forEach((bar, index) => {
    const x = left + index * step;
    const hint = `${bar.label}: ${format(bar.value, 2)}${bar.baseline ? ` (geographic: ${format(bar.baseline)})` : ""}`;
    chart.append(svg("rect", { class: "slot", x, width: step, y: 0, height: floor, click: () => bar.onClick?.() }, svg("title", {}, hint)));
    for (const [kind, value] of [["baseline", bar.baseline], ["bar", bar.value]]) {
      const tall = Math.max(floor - y(value), 1.5);
      if (value) chart.append(svg("rect", { class: kind, x: x + step * 0.12, width: step * 0.76, y: floor - tall, height: tall }));
    }
    if (index % labelEvery === 0) chart.append(svg("text", { x: x + step / 2, y: height - 3, "text-anchor": "middle" }, bar.label));
  });
  return chart;
}

function drawHourlyCharts(onPeriod) {
  for (const { key, baseline, title, note } of HOURLY_CHARTS) {
    if (data.periods.every((period) => period[key] === null)) continue;
    const bars = data.periods.map((period, index) => ({
      label: period.label,
      value: period[key],
      baseline: period[baseline],
      onClick: () => onPeriod(index),
    }));
    const caption = html("figcaption", {}, html("strong", {}, title), note);
    byId("charts").append(html("figure", { class: "card" }, caption, barChart(title, bars, 270, 150)));
  }
}

function drawSizes() {
  const sizes = data.periods.flatMap((period) => period.groups.map((group) => group.stations.length));
  const [smallest, largest] = [sizes.reduce((a, b) => Math.min(a, b)), sizes.reduce((a, b) => Math.max(a, b))];
  const bars = Array.from({ length: largest - smallest + 1 }, (_, offset) => ({ label: String(smallest + offset), value: 0 }));
  for (const size of sizes) bars[size - smallest].value += 1;
  const width = Math.max(byId("sizes").clientWidth, 270);
  byId("sizes").append(barChart("Cluster sizes", bars, width, Math.min(width * 0.87, 490)));
}

const aboveChance = ([, , beta, chance]) => (chance < 1 ? Math.max((beta - chance) / (1 - chance), 0) : 0);

function describePair([a, b, beta, chance, rand]) {
  const periods = `${data.periods[a].label} and ${data.periods[b].label}`;
  return `${periods}: beta ${format(beta, 3)}, by chance ${format(chance, 3)}, adjusted Rand ${format(rand, 2)}.`;
}

function drawSimilarity() {
  const [left, side] = [40, 320];
  const cell = side / data.periods.length;
  const strongest = data.similarity.reduce((most, pair) => Math.max(most, aboveChance(pair)), 0.25);
  const shade = (share) => `hsl(218 75% ${97 - 70 * share}%)`;
  const chart = svg("svg", { class: "chart", viewBox: `0 0 ${left + side} ${side + 54}`, role: "img", "aria-label": "Similarity of each pair of periods" });
  for (const pair of data.similarity) {
    const pointerenter = () => (byId("similarity-readout").textContent = describePair(pair));
    for (const [row, column] of [[pair[0], pair[1]], [pair[1], pair[0]]]) {
      const place = { x: left + column * cell, y: row * cell, width: cell * 0.95, height: cell * 0.95 };
      chart.append(svg("rect", { ...place, fill: shade(aboveChance(pair) / strongest), pointerenter }));
    }
  }
  data.periods.forEach((period, index) => {
    if (index % Math.ceil(data.periods.length / 8)) return;
    chart.append(svg("text", { x: left - 4, y: (index + 0.5) * cell + 4, "text-anchor": "end" }, period.label));
    chart.append(svg("text", { x: left + (index + 0.5) * cell, y: side + 13, "text-anchor": "middle" }, period.label));
  });
  for (let step = 0; step < 20; step++) {
    chart.append(svg("rect", { x: left + step * 16, y: side + 26, width: 16, height: 9, fill: shade(step / 19) }));
  }
  chart.append(svg("text", { x: left, y: side + 49 }, "chance"));
  chart.append(svg("text", { x: left + side, y: side + 49, "text-anchor": "end" }, `${Math.round(100 * strongest)}% of the way to identical`));
  byId("similarity").append(chart);
}

function markPeriod(index) {
  for (const chart of byId("charts").children) {
    chart.querySelectorAll(".slot").forEach((slot, place) => slot.classList.toggle("current", place === index));
  }
  const pairs = data.similarity.filter(([a, b]) => a === index || b === index);
  if (!pairs.length) return;
  const closest = pairs.reduce((best, pair) => (aboveChance(pair) > aboveChance(best) ? pair : best));
  byId("similarity-readout").textContent = `Closest to the period shown: ${describePair(closest)}`;
}
