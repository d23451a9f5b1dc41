import { followChoice } from "./driver_position.js";
import { currentScreen, hasOpenQuestion, openQuestion } from "./driver_screens.js";
import { isSaved, state } from "./driver_state.js";
import { synchronise } from "./driver_sync.js";
import { showHeader, showScreen } from "./driver_view.js";
import { byId } from "./elements.js";
import { poll } from "./polling.js";

const RECEIPT_SECONDS = 8;
const UPDATE_CHECK_MINUTES = 10;
let [contact, receipt, hasNewVersion] = [null, null, false];

function show() {
  followChoice(() => {
    openQuestion("denied");
    show();
  });
  showHeader(contact, receipt && performance.now() - receipt.at < 1000 * RECEIPT_SECONDS ? receipt.summary : null);
  showScreen(currentScreen(contact));
}

const hasReports = () => state().outbox.length > 0;

const synchroniseNow = poll(async () => {
  contact = await synchronise(({ summary }) => (receipt = { summary, at: performance.now() }));
  show();
  if (hasNewVersion && isSaved() && !hasOpenQuestion()) location.reload();
}, hasReports);

// The buttons only change the state. This runs after them.
byId("controls").addEventListener("click", () => {
  show();
  if (hasReports()) synchroniseNow();
});
addEventListener("resize", show);
document.addEventListener("visibilitychange", show);
show();

// Browsers offer this only over https and on loopback. Without it the page works, but cannot be opened offline.
async function keepPageOnPhone(workers) {
  let isKept = workers.controller !== null;
  workers.addEventListener("controllerchange", () => ([hasNewVersion, isKept] = [isKept, true]));
  const registration = await workers.register("/driver_worker.js", { scope: "/truck/" });
  setInterval(() => registration.update().catch(() => {}), 60_000 * UPDATE_CHECK_MINUTES);
}
if (navigator.serviceWorker) keepPageOnPhone(navigator.serviceWorker).catch(() => {});
