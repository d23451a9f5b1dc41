import { byId } from "./elements.js";

export const nameOf = (stop) => stop.name || `Station ${stop.station_id}`;
export const isDelivery = (stop) => stop.planned_bikes > 0;
export const verbOf = (stop) => (isDelivery(stop) ? "↓ Deliver" : "↑ Collect");
export const jobOf = (stop) => `${verbOf(stop)} ${Math.abs(stop.planned_bikes)}`;
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

// The service's times are local and may be simulated, so they are shown as they come.
export const clockOf = (time) => time.slice(11, 16);

export function durationOf(seconds) {
  if (seconds < 60) return `${Math.max(Math.floor(seconds), 0)} s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} days`;
}

// Leaves equal text alone, so that a selection stays and a screen reader does not repeat it.
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

// Shows a message in the element with this id, or hides the element if there is none.
export function announce(id, message) {
  setText(byId(id), message ?? "");
  byId(id).hidden = !message;
}
