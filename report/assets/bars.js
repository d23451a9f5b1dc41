// Returns the first round number that is at least `highest`, for the top of an axis.
function roundCeiling(highest) {
  const power = 10 ** Math.floor(Math.log10(highest || 1));
  return power * [1, 2, 3, 4, 6, 8, 10].find((step) => step * power >= (highest || 1));
}

// Returns an SVG bar chart. Each bar has a `label` and a `value`.
// It may also have a `baseline`, which is drawn as a grey bar, and an `onClick` handler.
function barChart(title, bars, width, height) {
  const left = 44;
  const floor = height - 18;
  const top = roundCeiling(Math.max(...bars.map((bar) => Math.max(bar.value ?? 0, bar.baseline ?? 0))));
  const y = (value) => floor - ((floor - 6) * value) / top;
  const step = (width - left) / bars.length;
  const labelEvery = labelSpacing(bars, step);
  const chart = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  for (const tick of [0, top / 2, top]) {
    chart.append(svg("line", { x1: left, x2: width, y1: y(tick), y2: y(tick) }));
    chart.append(svg("text", { x: left - 5, y: y(tick) + 4, "text-anchor": "end" }, format(tick, 3)));
  }
  bars.forEach((bar, index) => {
    const x = left + index * step;
    const hint = `${bar.label}: ${format(bar.value, 2)}${bar.baseline ? ` (grey: ${format(bar.baseline)})` : ""}`;
    chart.append(svg("rect", { class: "slot", x, width: step, y: 0, height: floor, click: () => bar.onClick?.() }, svg("title", {}, hint)));
    const backToFront = [["baseline", bar.baseline], ["bar", bar.value]];
    for (const [kind, value] of bar.isBaselineInFront ? backToFront.reverse() : backToFront) {
      const tall = Math.max(floor - y(value), 1.5);
      if (value) chart.append(svg("rect", { class: kind, x: x + step * 0.12, width: step * 0.76, y: floor - tall, height: tall }));
    }
    if (index % labelEvery === 0) chart.append(svg("text", { x: x + step / 2, y: height - 3, "text-anchor": "middle" }, bar.label));
  });
  return chart;
}

const chartCard = (title, note, bars, chart = barChart(title, bars, 330, 150)) =>
  html("figure", { class: "card" }, html("figcaption", {}, html("strong", {}, title), note), chart);

// Returns a box whose chart is drawn by `draw(width)`, and drawn again whenever the box changes its width.
function fitted(draw) {
  const box = html("div", {}, draw(330));
  let drawnAt = 330;
  new ResizeObserver(() => {
    if (box.clientWidth && box.clientWidth !== drawnAt) requestAnimationFrame(() => box.replaceChildren(draw((drawnAt = box.clientWidth))));
  }).observe(box);
  return box;
}

// Returns how many bars apart the labels must be, so that they do not touch.
const labelSpacing = (bars, step) =>
  [1, 2, 3, 6, 12, 24, 48, 96].find((every) => every * step > 7 * bars[0].label.length + 8) ?? Math.ceil(bars.length / 4);
