import { html } from "./elements.js";

// An iPad calls itself a Macintosh.
export const IS_APPLE = /iPhone|iPad|iPod/.test(navigator.userAgent) || (/Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1);

// Returns a link that opens the phone's map app at the stop. Only Android knows `geo:` links.
export function navigationLink({ lat, lon }) {
  const place = `${lat.toFixed(6)},${lon.toFixed(6)}`;
  const link = (attributes) => html("a", { id: "navigate", class: "button", rel: "noreferrer", ...attributes }, "➤ Navigate");
  if (/Android/.test(navigator.userAgent)) return link({ href: `geo:${place}?q=${place}` });
  if (IS_APPLE) return link({ href: `https://maps.apple.com/?daddr=${place}&dirflg=d`, target: "_blank" });
  return link({ href: `https://www.google.com/maps/dir/?api=1&destination=${place}&travelmode=driving`, target: "_blank" });
}
