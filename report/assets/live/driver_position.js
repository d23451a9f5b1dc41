// The phone's position. It is read only while the driver shares it, and never on a break or off duty.
import { change, expectedTruck, state } from "./driver_state.js";

const EVERY_SECONDS = 30;
let [watch, fix, sentAt] = [null, null, -Infinity];

export const CAN_SHARE = isSecureContext && "geolocation" in navigator;

export function followChoice(onDenied) {
  const truck = expectedTruck();
  const isAtWork = truck?.on_duty && !truck.on_break && truck.state !== "off_shift";
  const isWanted = CAN_SHARE && state().sharesPosition && isAtWork && !document.hidden;
  if (isWanted && watch === null) {
    watch = navigator.geolocation.watchPosition(
      ({ coords }) => (fix = { lat: coords.latitude, lon: coords.longitude }),
      (error) => {
        if (error.code !== error.PERMISSION_DENIED) return;
        change({ sharesPosition: false });
        onDenied();
      },
      { enableHighAccuracy: true },
    );
  } else if (!isWanted && watch !== null) {
    navigator.geolocation.clearWatch(watch);
    [watch, fix, sentAt] = [null, null, -Infinity];
  }
}

// Returns the position if it is time to send it. A position is never queued, as an old one would mislead.
export function dueFix() {
  if (!fix || performance.now() - sentAt < 1000 * EVERY_SECONDS) return null;
  const due = fix;
  [fix, sentAt] = [null, performance.now()];
  return due;
}
