// The list of trucks. Rows are updated in place and keep their order, so that focus and scrolling stay.
import { byId, html } from "./elements.js";
import { clockOf, counted, durationOf, jobOf, nameOf, setText } from "./words.js";

const STATES = {
  silent: "Silent",
  working: "Working",
  idle: "Idle",
  break: "On a break",
  off_duty: "Off duty",
  off_shift: "Off shift",
  not_started: "Not started",
};
export const stateOf = (truck) => STATES[truck.state] ?? truck.state;

export function createTruckList(actions) {
  const rows = new Map();
  return {
    show(trucks, colourOf) {
      for (const [id, row] of rows) {
        if (trucks.some(({ truck_id }) => truck_id === id)) continue;
        row.element.remove();
        rows.delete(id);
      }
      for (const truck of trucks) {
        if (!rows.has(truck.truck_id)) {
          rows.set(truck.truck_id, createRow(truck.truck_id, actions));
          byId("trucks").insertBefore(rows.get(truck.truck_id).element, byId("trucks").children[trucks.indexOf(truck)] ?? null);
        }
        rows.get(truck.truck_id).show(truck, colourOf(truck.truck_id));
      }
      setText(byId("fleet"), fleetLine(trucks));
    },
    pointAt(truckId) {
      for (const [id, { element }] of rows) element.classList.toggle("chosen", id === truckId);
      // On a phone the list does not scroll by itself, and scrolling the page would hide the map.
      if (byId("trucks").scrollHeight > byId("trucks").clientHeight) rows.get(truckId)?.element.scrollIntoView({ block: "nearest" });
    },
  };
}

function fleetLine(trucks) {
  const parts = Object.entries(STATES).flatMap(([state, words]) => {
    const ids = trucks.filter((truck) => truck.state === state).map((truck) => truck.truck_id);
    return ids.length ? [`${ids.length} ${words.toLowerCase()}${state === "silent" ? ` (truck ${ids.join(", ")})` : ""}`] : [];
  });
  return `${counted(trucks.length, "truck")}: ${parts.join(", ")}`;
}

function createRow(id, actions) {
  let shown = null;
  const button = (text, act) => html("button", { click: () => act(shown) }, text);
  const [swatch, state, facts] = [html("span", { class: "swatch" }), html("span", { class: "state" }), html("span", { class: "facts note" })];
  const [job, station, due] = [html("strong"), html("bdi"), html("span", { class: "note" })];
  const name = html("button", { class: "name", title: "Show on the map", click: () => actions.locate(shown) }, swatch, `Truck ${id}`);
  const [withdraw, duty] = [button("Withdraw", actions.withdraw), button("", actions.switchDuty)];
  const element = html(
    "li",
    { id: `truck-${id}` },
    html("div", { class: "heading" }, name, state, facts),
    html("p", { class: "stop" }, job, " ", station, " ", due),
    html("div", { class: "buttons", role: "group", "aria-label": `Truck ${id}` }, withdraw, duty, button("Link", actions.showLink)),
  );

  function show(truck, colour) {
    shown = truck;
    const { stop, last_contact_seconds: silence } = truck;
    swatch.style.background = colour;
    element.dataset.state = truck.state;
    setText(state, stateOf(truck));
    setText(facts, `Load ${truck.load}/${truck.capacity} · ${truck.stops_done} done · ${silence === null ? "no contact yet" : `contact ${durationOf(silence)} ago`}`);
    setText(job, stop ? jobOf(stop) : "");
    job.className = stop?.planned_bikes > 0 ? "need" : "collect";
    setText(station, stop ? nameOf(stop) : "");
    setText(due, stop ? `due\u00a0${clockOf(stop.arrives_at)}` : "No stop");
    // A button that is `disabled` would lose the focus.
    withdraw.setAttribute("aria-disabled", !stop);
    setText(duty, truck.on_duty ? "Take off duty" : "Put on duty");
  }
  return { element, show };
}
