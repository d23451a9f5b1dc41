const DAILY_CHARTS = [
  { key: "trips", title: "Trips", note: "Between two stations." },
  { key: "failures", baseline: "failures_without", title: "Failures in the replay", note: "Grey: without trucks." },
  { key: "planned_q", baseline: "geographic_q", title: "Plan against outcome", note: "The plan's Q on the real trips. Grey: geographic clusters." },
  { key: "left_out", title: "Rows left out", note: "Dockless rides, staff moves, duplicates and damaged rows." },
];

for (const { key, baseline, title, note } of DAILY_CHARTS.filter(({ key }) => page.days.some((day) => day[key]))) {
  const bars = page.days.map((day) => ({ label: day.day.slice(5), value: day[key], baseline: day[baseline] }));
  byId("charts").append(chartCard(title, note, bars, fitted((width) => barChart(title, bars, width, 170))));
}
