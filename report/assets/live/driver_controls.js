import { html } from "./elements.js";

export const button = (text, click, kind = "") => html("button", { class: kind, click }, text);
export const row = (...buttons) => html("div", { class: "row" }, buttons);

// Returns a count from 0 to `most` between a minus and a plus button. `onChange` is called with each new count.
export function counter({ label, kind, start, most, onChange }) {
  let count = start;
  const figure = html("output", { id: "count" });
  const step = (sign, name, by) =>
    html("button", { class: "step", "aria-label": name, click: () => onChange(show(count + by)) }, sign);
  const [fewer, more] = [step("−", "One fewer", -1), step("+", "One more", 1)];

  function show(wanted) {
    count = wanted;
    figure.textContent = count;
    fewer.disabled = count <= 0;
    more.disabled = count >= most;
    return count;
  }

  show(start);
  return html("div", { class: `counter ${kind}` }, fewer, html("div", {}, html("strong", { id: "job" }, label), figure), more);
}
