// Each screen has a `key`, text (`about`), and a function that makes its `controls`.
// The controls are made again only when the key changes, so that an update cannot disturb a tap or a count.
import { button, counter, row } from "./driver_controls.js";
import { navigationLink } from "./driver_navigation.js";
import { CAN_SHARE } from "./driver_position.js";
import { TRUCK_ID, change, expectedTruck, queue, state } from "./driver_state.js";
import { html } from "./elements.js";
import { clockOf, counted, isDelivery, jobOf, nameOf, verbOf } from "./words.js";

const WITHOUT_STOP = {
  idle: ["Nothing to do now", "No stop is worth making. The next one will appear here."],
  off_shift: ["No shift now", "Stops appear here when the next shift starts."],
  off_duty: ["Off duty", "The dispatcher has taken this truck off duty."],
};

// The question that the driver has opened, if any: its `name`, and the `stopId` that it is about.
let question = null;
export const hasOpenQuestion = () => question !== null;
export const openQuestion = (name, stopId) => (question = { name, stopId });
const close = () => (question = null);

const title = (text) => html("h1", { dir: "auto" }, text);
const line = (...text) => html("p", {}, text);
const station = (stop) => html("bdi", {}, nameOf(stop));
const message = (heading, ...lines) => ({ key: heading, about: [title(heading), ...lines.map((text) => line(text))], controls: () => [] });

// Returns the screen to show. `contact` is the outcome of the last request, or null before the first.
export function currentScreen(contact) {
  const [truck, { cancelled, refusals, outbox }] = [expectedTruck(), state()];
  if (contact?.status === 401) return badLink(contact, outbox);
  if (refusals.length) return refusal(refusals[0]);
  if ([403, 404, 422].includes(contact?.status)) return message("This link does not work", contact.detail, "Ask the dispatcher for this truck's link.");
  if (!truck) return contact ? message("No stop yet", "It will appear here as soon as the service answers.") : message("Connecting…");
  if (cancelled) return question?.name === "late" ? lateReport(truck, cancelled) : cancellation(cancelled);
  if (question?.stopId && question.stopId !== truck.stop?.id) close(); // It was about another stop.
  if (question) return { skip: skipQuestion, load: loadQuestion, position: positionQuestion, denied: positionDenied }[question.name](truck);
  if (!truck.on_duty) return withoutStop(truck, "off_duty");
  if (truck.on_break) return onBreak(truck);
  if (truck.stop) return atStop(truck, truck.stop);
  if (outbox.length) return contact && !contact.data ? waiting(truck) : message("Sending…");
  return withoutStop(truck, truck.state === "off_shift" ? "off_shift" : "idle");
}

function atStop(truck, stop) {
  const job = jobAt(truck, stop);
  return {
    key: `stop ${job.key}`,
    about: [title(nameOf(stop)), line(`Due ${clockOf(stop.arrives_at)} · ${job.plan}`)],
    controls: () => [navigationLink(stop), job.counter(), button("✓ Done", job.report, "main"), tools(truck, stop)],
    later: truck.later,
  };
}

// Returns the count of a stop, limited to what the truck holds or has room for, and the means to report it.
function jobAt(truck, stop) {
  const planned = Math.abs(stop.planned_bikes);
  const most = isDelivery(stop) ? truck.load : Math.max(truck.capacity - truck.load, 0);
  const chosen = state().count;
  let bikes = Math.min(chosen?.stopId === stop.id ? chosen.bikes : planned, most);
  const limit = isDelivery(stop) ? `, but only ${most} on board` : `, but room for ${most}`;
  const onChange = (count) => change({ count: { stopId: stop.id, bikes: (bikes = count) } });
  return {
    key: `${stop.id} ${most}`,
    plan: `${planned} planned${planned > most ? limit : ""}`,
    counter: () => counter({ label: verbOf(stop), kind: isDelivery(stop) ? "deliver" : "collect", start: bikes, most, onChange }),
    report: () =>
      queue(`${isDelivery(stop) ? "Delivered" : "Collected"} ${bikes} at ${nameOf(stop)}`, { moved_bikes: isDelivery(stop) ? bikes : -bikes }, stop.id),
  };
}

function tools(truck, stop) {
  return row(
    ...(stop ? [button("Skip", () => openQuestion("skip", stop.id))] : []),
    ...(truck.on_duty && !truck.on_break ? [button("Break", () => queue("Break started", { on_break: true }))] : []),
    button("Correct load", () => openQuestion("load")),
    button(state().sharesPosition ? "GPS is on" : "GPS is off", () => openQuestion("position")),
  );
}

const withoutStop = (truck, reason) => ({ ...message(...WITHOUT_STOP[reason]), controls: () => [tools(truck)] });

const onBreak = (truck) => ({
  ...message("On a break", "You get no stops until you end it."),
  controls: () => [button("End break", () => queue("Break ended", { on_break: false }), "main"), tools(truck)],
});

function waiting(truck) {
  const [likely] = truck.later;
  const guess = likely ? [line("It will probably be ", html("strong", {}, station(likely), `: ${jobOf(likely)}`), ". This may change.")] : [];
  return {
    key: `waiting ${likely?.station_id}`,
    about: [title("Kept on this phone"), line("Your report will be sent when there is signal. Then you get your next stop."), ...guess],
    controls: () => [...(likely ? [navigationLink(likely)] : []), tools(truck)],
  };
}

const cancellation = (stop) => ({
  key: `cancelled ${stop.id}`,
  isAlarm: true,
  about: [title("✕ Stop cancelled"), line("Do not go to ", html("strong", {}, station(stop)), "."), line("The stop was withdrawn, or the station has closed.")],
  controls: () => [button("I already moved bikes", () => openQuestion("late", stop.id)), button("OK", dismissCancellation, "main")],
});

function dismissCancellation() {
  change({ cancelled: null });
  close();
}

function lateReport(truck, stop) {
  const job = jobAt(truck, stop);
  const report = () => {
    job.report();
    dismissCancellation();
  };
  return {
    key: `late ${job.key}`,
    about: [title(nameOf(stop)), line("How many bikes did you move at this cancelled stop?")],
    controls: () => [job.counter(), button("✓ Done", report, "main"), button("Back", close)],
  };
}

const refusal = ({ summary, reason }) => ({
  key: `refused ${summary} ${state().refusals.length}`,
  isAlarm: true,
  about: [title("✕ Not recorded"), line(html("strong", {}, summary)), line(reason)],
  controls: () => [button("OK", () => change({ refusals: state().refusals.slice(1) }), "main")],
});

function badLink({ hasNoToken }, outbox) {
  const kept = outbox.length ? [`This phone keeps ${counted(outbox.length, "report")} for the new link.`] : [];
  const heading = hasNoToken ? "This page needs your truck's link" : "This link no longer works";
  return { ...message(heading, `Ask the dispatcher for a new link for truck ${TRUCK_ID}, and open it in this browser.`, ...kept), isAlarm: true };
}

// "Back" lies where the button that opened the question was, so a stray double tap changes nothing.
function answers(text, act) {
  const confirm = () => {
    act();
    close();
  };
  return [button(text, confirm, "main"), button("Back", close, "back")];
}

const skipQuestion = ({ stop }) => ({
  key: `skip ${stop.id}`,
  about: [title("Skip this stop?"), line(html("strong", {}, station(stop))), line("You will get another stop.")],
  controls: () => answers("Yes, skip it", () => queue(`Skipped ${nameOf(stop)}`, { skipped: true }, stop.id)),
});

function loadQuestion(truck) {
  let bikes = truck.load;
  return {
    ...message("Correct your load", "How many bikes are on the truck now? Count before you load or unload at your stop."),
    controls: () => [
      counter({ label: "On board", kind: "", start: bikes, most: truck.capacity, onChange: (count) => (bikes = count) }),
      ...answers("Save", () => queue(`Load set to ${bikes}`, { load: bikes })),
    ],
  };
}

function positionQuestion() {
  if (!CAN_SHARE) return notice("GPS cannot be used", "A phone gives its position only to a page whose address starts with https.");
  const isOn = state().sharesPosition;
  return {
    ...message(
      isOn ? "You share your position" : "Share your position?",
      "The dispatcher sees where the truck is, and your stops are planned from there.",
      "It is sent only while this page is open, and never on a break. Only the latest position is kept.",
    ),
    controls: () => answers(isOn ? "Stop sharing" : "Share it", () => change({ sharesPosition: !isOn })),
  };
}

const positionDenied = () => notice("GPS is blocked", "To share your position, allow location for this page in the browser's settings.");
const notice = (...text) => ({ ...message(...text), controls: () => [button("Back", close, "back")] });
