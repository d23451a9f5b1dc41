import { byId, format, html, sum } from "./elements.js";
import { announce, clockOf, counted, durationOf, setText } from "./words.js";

// Returns "closed", "empty", "full" or "fine" for the station with this index.
export function conditionOf({ bikes, docks, is_open }, index) {
  if (!is_open[index]) return "closed";
  if (bikes[index] === 0) return "empty";
  return docks[index] !== null && bikes[index] >= docks[index] ? "full" : "fine";
}

export function showSummary(board) {
  const { feed, shift, notes } = board;
  const conditions = board.bikes.map((_, index) => conditionOf(board, index));
  for (const id of ["empty", "full", "closed"]) setText(byId(id), format(conditions.filter((condition) => condition === id).length));
  setText(byId("now"), clockOf(board.now));
  setText(byId("shift"), shift ? `${clockOf(shift.start)}–${clockOf(shift.end)}` : "None");
  setText(byId("feed"), `${durationOf(feed.age_seconds)} old${feed.state === "ok" ? "" : `, ${feed.state}`}`);
  setText(byId("done"), format(sum(board.trucks.map((truck) => truck.stops_done))));
  byId("synthetic").hidden = !board.is_synthetic;
  announce("warning", feed.warning);
  showNotes(notes);
}

function showNotes(notes) {
  byId("notes").hidden = !notes.length;
  if (byId("notes-list").textContent === notes.join("")) return;
  byId("notes-summary").replaceChildren(html("strong", {}, counted(notes.length, "note")), html("span", {}, `: ${notes.join(" · ")}`));
  byId("notes-list").replaceChildren(...notes.map((note) => html("li", {}, note)));
}
