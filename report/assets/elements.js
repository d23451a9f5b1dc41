// Adds attributes, event listeners and children to an element.
// Strings are added as text nodes, so a station's name is never interpreted as HTML.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat());
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const FORMATS = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en", { maximumFractionDigits: digits }));
const format = (number, digits = 1) =>
  number === null ? "–" : FORMATS[digits].format(Number(number.toFixed(digits)) + 0);
const signed = (number) => (format(number) !== "0" && number > 0 ? "+" : "") + format(number);

const numberCell = (text, kind = "") => html("td", { class: `number ${kind}` }, text);
const tableHead = (first, ...numbers) =>
  html("thead", {}, html("tr", {}, html("th", {}, first), numbers.map((title) => html("th", { class: "number" }, title))));

const page = JSON.parse(byId("data").textContent);
