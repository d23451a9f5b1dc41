// If the clusters are almost perfectly balanced, the charts of Q and APDIOB would be empty, so they are left out.
const hasImbalance = sum(data.periods.map((period) => period.q)) > 0.05 * sum(data.periods.map((period) => period.geographic_q ?? period.trips));
const HOURLY_CHARTS = [
  { key: "most_to_move", baseline: "usual_to_move", isBaselineInFront: true, title: "Work", note: "Bikes to move in the busiest cluster. Grey: in the median cluster." },
  { key: "actual_q", baseline: "actual_geographic_q", title: "Q on the real trips", note: "The imbalance of the planned clusters on the day's real trips. Grey: geographic clusters." },
  { key: "next_period_q", baseline: "next_geographic_q", title: "Q one period later", note: "The imbalance of these clusters on the next period's trips, which they were not fitted to. Grey: that period's geographic clusters." },
  hasImbalance && { key: "q", baseline: "geographic_q", title: "Imbalance, Q", note: "Surplus plus shortage of whole clusters, on the trips that they were fitted to. Grey: geographic clusters." },
  hasImbalance && { key: "apdiob_pct", title: "Relative imbalance, APDIOB", note: "A cluster's imbalance as a percentage of its trips, averaged over the clusters." },
  { key: "changed_pct", title: "Change", note: "The percentage of stations that changed cluster since the previous period." },
  { key: "ad_km", title: "Width, AD", note: "Mean distance between two stations of a cluster, in km." },
].filter(Boolean);

function drawHourlyCharts(onPeriod) {
  data.periods.forEach((period, index) => (period.next_geographic_q = data.periods[index + 1]?.geographic_q));
  for (const { key, baseline, isBaselineInFront, title, note } of HOURLY_CHARTS) {
    if (data.periods.every((period) => period[key] === null)) continue;
    const bars = data.periods.map((period, index) => ({
      label: period.label,
      value: period[key],
      baseline: period[key] === null ? null : period[baseline],
      isBaselineInFront,
      onClick: () => onPeriod(index),
    }));
    byId("charts").append(chartCard(title, note, bars));
  }
}

function drawSizes() {
  const sizes = data.periods.flatMap((period) => period.groups.map((group) => group.stations.length));
  const [smallest, largest] = [sizes.reduce((a, b) => Math.min(a, b)), sizes.reduce((a, b) => Math.max(a, b))];
  const bars = Array.from({ length: largest - smallest + 1 }, (_, offset) => ({ label: String(smallest + offset), value: 0 }));
  for (const size of sizes) bars[size - smallest].value += 1;
  const width = Math.max(byId("sizes").clientWidth, 270);
  byId("sizes").append(barChart("Cluster sizes", bars, width, 190));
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
  byId("similarity-readout").textContent = `Most similar to the period shown: ${describePair(closest)}`;
}
