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
// The unknown share of a level's time is hatched, as that share of its column's width.
function shareChart(id, levels, width) {
  const [left, floor] = [40, 192];
  const hasFull = levels.some((level) => level.full_pct !== null);
  const top = roundCeiling(Math.max(...levels.map((level) => Math.max(level.empty_pct ?? 0, level.full_pct ?? 0))));
  const axis = hasFull ? (floor + 6) / 2 : floor;
  const height = (share) => ((axis - 6) * share) / top;
  const step = (width - left) / levels.length;
  const chart = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${floor + 20}`, role: "img", "aria-label": "Empty and full shares" });
  const hatching = { id: `${id}-unknown`, width: 4, height: 4, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  chart.append(svg("pattern", hatching, svg("line", { x1: 2, x2: 2, y2: 4 })));
  for (const tick of [top, top / 2, 0, ...(hasFull ? [-top / 2, -top] : [])]) {
    const y = axis - height(tick);
    chart.append(svg("line", { class: tick ? "" : "axis", x1: left, x2: width, y1: y, y2: y }));
    chart.append(svg("text", { x: left - 5, y: y + 4, "text-anchor": "end" }, `${format(Math.abs(tick), 3)}%`));
  }
  const barWidth = Math.min(step * 0.76, 90);
  levels.forEach((level, index) => {
    const [x, column] = [left + index * step, { y: 6, height: floor - 6 }];
    const unknown = level.minutes === 0 ? 0 : step * (1 - level.observed_pct / 100);
    if (level.observed_pct && level.empty_pct === null) chart.append(svg("rect", { class: "closed", x, width: step - unknown, ...column }));
    if (unknown >= 0.02 * step) chart.append(svg("rect", { class: "unknown", x: x + step - unknown, width: unknown, ...column, fill: `url(#${hatching.id})` }));
    chart.append(svg("rect", { class: "slot", x, width: step, ...column }, svg("title", {}, describeLevel(level))));
    for (const [kind, share] of [["empty", level.empty_pct], ["full", level.full_pct]]) {
      const tall = Math.max(height(share), 1);
      if (share) chart.append(svg("rect", { class: kind, x: x + (step - barWidth) / 2, width: barWidth, y: kind === "empty" ? axis - tall : axis, height: tall }));
    }
    if (index % labelSpacing(levels, step) === 0) chart.append(svg("text", { x: x + step / 2, y: floor + 16, "text-anchor": "middle" }, level.label));
  });
  return chart;
}
