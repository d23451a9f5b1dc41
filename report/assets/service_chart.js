// Returns a percentage as text, by the same rule as `percent` in report/formats.py.
function percent(value) {
  if (value === null) return "unknown";
  if (value === 0 || value === 100) return `${value}%`;
  return value < 0.05 ? "<0.1%" : `${Math.min(value, 99.9).toFixed(1)}%`;
}

const hourLabel = (hour) => `${String(hour).padStart(2, "0")}:00`;

function describeLevel(level) {
  if (level.minutes === 0) return `${level.title}: the clocks skipped this hour.`;
  if (!level.observed_pct) return `${level.title}: unknown.`;
  const shares = level.empty_pct === null ? "all stations closed" : `empty ${percent(level.empty_pct)}, full ${percent(level.full_pct)}`;
  return `${level.title}: ${shares}, observed ${percent(level.observed_pct)}.`;
}

// Returns an SVG chart with each level's empty share above the axis, and its full share below.
// A strip under the bars shows how much of each level's time is known. A level that is mostly unknown is hatched all over.
function shareChart(id, levels, width) {
  const [left, floor] = [46, 192];
  const hasFull = levels.some((level) => level.full_pct !== null);
  const top = roundCeiling(Math.max(...levels.map((level) => Math.max(level.empty_pct ?? 0, level.full_pct ?? 0))));
  const axis = hasFull ? (floor + 6) / 2 : floor;
  const height = (share) => ((axis - 6) * share) / top;
  const step = (width - left) / levels.length;
  const chart = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${floor + 38}`, role: "img", "aria-label": "Empty and full shares" });
  const hatching = { id: `${id}-unknown`, width: 4, height: 4, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  chart.append(svg("pattern", hatching, svg("line", { x1: 2, x2: 2, y2: 4 })));
  for (const tick of [top, top / 2, 0, ...(hasFull ? [-top / 2, -top] : [])]) {
    const y = axis - height(tick);
    chart.append(svg("line", { class: tick ? "" : "axis", x1: left, x2: width, y1: y, y2: y }));
    chart.append(svg("text", { x: left - 5, y: y + 4, "text-anchor": "end" }, `${format(Math.abs(tick), 3)}%`));
  }
  const strip = { y: floor + 9, height: 10 };
  const hatch = (place) => svg("rect", { class: "unknown", fill: `url(#${hatching.id})`, ...place });
  chart.append(svg("text", { x: left - 5, y: strip.y + 9, "text-anchor": "end" }, "Known"));
  const barWidth = Math.min(step * 0.76, 90);
  levels.forEach((level, index) => {
    const [x, column] = [left + index * step, { y: 6, height: floor - 6 }];
    if (level.minutes !== 0) {
      const known = (step * level.observed_pct) / 100;
      chart.append(svg("rect", { class: "known", x, width: known, ...strip }));
      if (level.observed_pct < 100) chart.append(hatch({ x: x + known, width: step - known, ...strip }));
      if (level.observed_pct < 50) chart.append(hatch({ x, width: step, ...column }));
      else if (level.empty_pct === null) chart.append(svg("rect", { class: "closed", x, width: step, ...column }));
      else if (hasFull && level.full_pct === null) chart.append(hatch({ x, width: step, y: axis, height: floor - axis }));
    }
    chart.append(svg("rect", { class: "slot", x, width: step, ...column }, svg("title", {}, describeLevel(level))));
    for (const [kind, share] of [["empty", level.empty_pct], ["full", level.full_pct]]) {
      const tall = Math.max(height(share), 1);
      if (share) chart.append(svg("rect", { class: kind, x: x + (step - barWidth) / 2, width: barWidth, y: kind === "empty" ? axis - tall : axis, height: tall }));
    }
    if (index % labelSpacing(levels, step) === 0) chart.append(svg("text", { x: x + step / 2, y: floor + 34, "text-anchor": "middle" }, level.label));
  });
  return chart;
}
