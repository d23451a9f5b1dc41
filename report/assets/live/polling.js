const EVERY_SECONDS = 3;

// Calls `step` every few seconds while the page is visible or `isUrgent` holds. Steps never overlap, so answers
// arrive in order. Returns a function that asks for a step at once.
export function poll(step, isUrgent = () => false) {
  let [timer, isRunning, isWanted] = [null, false, false];

  async function run() {
    isWanted = isRunning;
    if (isRunning) return;
    clearTimeout(timer);
    isRunning = true;
    try {
      if (!document.hidden || isUrgent()) await step();
    } finally {
      isRunning = false;
      timer = setTimeout(run, isWanted ? 0 : 1000 * EVERY_SECONDS);
    }
  }

  document.addEventListener("visibilitychange", run);
  for (const event of ["online", "hashchange"]) addEventListener(event, run);
  timer = setTimeout(run);
  return run;
}
