// Puts a screen and the lines above it on the page.
import { TRUCK_ID, expectedTruck, isSaved, state } from "./driver_state.js";
import { byId, html } from "./elements.js";
import { announce, counted, durationOf, jobOf, nameOf, setText } from "./words.js";

const SETTLE_SECONDS = 1;
const LATER_STOPS = 3;
const [LARGEST_TITLE, SMALLEST_TITLE] = [40, 20];
let shownKey = null;

export function showHeader(contact, receipt) {
  const truck = contact?.status === 401 ? null : expectedTruck();
  const isOut = contact !== null && !contact.data;
  document.title = `Truck ${TRUCK_ID}`;
  setText(byId("truck"), document.title);
  setText(byId("load"), truck ? `Load ${truck.load}/${truck.capacity}` : "");
  byId("synthetic").hidden = !truck?.is_synthetic;
  setText(byId("connection"), connectionLine(contact, receipt));
  byId("connection").classList.toggle("is-out", isOut);
  announce("warning", (contact?.status >= 500 && contact.detail) || truck?.feed.warning);
}

function connectionLine(contact, receipt) {
  const { outbox, answeredAt } = state();
  if (!contact) return "Connecting…";
  if (contact.data) return outbox.length ? "Sending…" : receipt ? `✓ Sent: ${receipt}` : "Connected";
  const problem = contact.status >= 500 ? "Service down" : contact.status ? "Not connected" : "No signal";
  if (outbox.length) return `${problem}: ${counted(outbox.length, "report")} waiting${isSaved() ? "" : ". Keep this page open."}`;
  const seconds = answeredAt ? (Date.now() - answeredAt) / 1000 : 0;
  return seconds >= 60 ? `${problem}. Updated ${durationOf(seconds)} ago` : problem;
}

export function showScreen({ key, about, controls, later, isAlarm = false }) {
  if (key !== shownKey) {
    byId("controls").replaceChildren(...controls());
    if (shownKey !== null) settle([...byId("controls").querySelectorAll("button:not(.step)")]);
    shownKey = key;
  }
  byId("about").classList.toggle("is-alarm", isAlarm);
  replaceIfChanged(byId("about"), about);
  replaceIfChanged(byId("later"), (later ?? []).slice(0, LATER_STOPS).map(laterStop));
  byId("later").hidden = !later;
  fitTitle();
}

// New buttons ignore taps for a moment. Otherwise a double tap on Done would also report the next stop.
function settle(buttons) {
  for (const button of buttons) button.disabled = true;
  setTimeout(() => buttons.forEach((button) => (button.disabled = false)), 1000 * SETTLE_SECONDS);
}

const laterStop = (stop, index) =>
  html("li", {}, html("span", {}, index ? "" : "Then"), html("bdi", {}, nameOf(stop)), html("strong", {}, jobOf(stop)));

function replaceIfChanged(parent, children) {
  const isSame = children.length === parent.children.length && children.every((child, index) => child.isEqualNode(parent.children[index]));
  if (!isSame) parent.replaceChildren(...children);
}

// Makes the title as large as fits, if possible without breaking a word. As a last resort, the later stops make room.
function fitTitle() {
  const about = byId("about");
  const overflows = (box) => box.scrollHeight > box.clientHeight || box.scrollWidth > box.clientWidth;
  for (const [rows, wrap] of [[LATER_STOPS, "normal"], [LATER_STOPS, "anywhere"], [1, "anywhere"]]) {
    byId("later").style.setProperty("--rows", rows);
    about.style.overflowWrap = wrap;
    for (let size = LARGEST_TITLE; size >= SMALLEST_TITLE; size -= 2) {
      about.style.setProperty("--title", `${size}px`);
      if (!overflows(about) && !overflows(about.parentElement)) return;
    }
  }
}
