// What the phone knows. It is read from storage at every use, so that a reload or a second tab loses nothing.
import { load, save, survivesReload } from "./storage.js";

export const TRUCK_ID = Number(location.pathname.match(/\d+/)[0]);
const KEY = `truck-${TRUCK_ID}`;
const AT_FIRST = {
  truck: null, // The service's last answer.
  answeredAt: null,
  outbox: [], // Reports that the service has not answered yet, oldest first.
  reportedId: null, // The last stop whose report left this phone.
  count: null, // The driver's own count for a stop.
  cancelled: null, // A stop that was taken away, until the driver has seen that.
  refusals: [], // Reports that the service refused, until the driver has seen them.
  sharesPosition: false,
};

export const state = () => ({ ...AT_FIRST, ...load(KEY) });
export const change = (changes) => save(KEY, { ...state(), ...changes });
export const isSaved = () => survivesReload(KEY);

// Adds a report to the outbox. It is about the stop `stopId`, or else about the truck.
export function queue(summary, body, stopId = null) {
  change({ outbox: [...state().outbox, { id: Math.random(), tappedAt: Date.now(), summary, body, stopId }] });
}

export function noteSent(report) {
  const { outbox, reportedId } = state();
  change({ outbox: outbox.filter(({ id }) => id !== report.id), reportedId: report.stopId ?? reportedId });
}

export function noteAnswer(truck) {
  const { truck: before, outbox, reportedId, cancelled } = state();
  const stop = before?.stop;
  const isReported = stop && (stop.id === reportedId || outbox.some(({ stopId }) => stopId === stop.id));
  const isTakenAway = stop && !isReported && stop.id !== truck.stop?.id && !truck.on_break;
  change({ truck, answeredAt: Date.now(), reportedId: null, cancelled: cancelled ?? (isTakenAway ? stop : null) });
}

// Returns the truck as it will be when the outbox has been sent.
export function expectedTruck() {
  const { truck, outbox } = state();
  if (!truck) return null;
  const expected = { ...truck };
  for (const { body, stopId } of outbox) {
    expected.load = body.load ?? expected.load - (body.moved_bikes ?? 0);
    expected.on_break = body.on_break ?? expected.on_break;
    if (stopId === expected.stop?.id) expected.stop = null;
  }
  return expected;
}
