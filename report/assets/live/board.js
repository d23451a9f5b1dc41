import { createActions } from "./board_actions.js";
import { createMap } from "./board_map.js";
import { showSummary } from "./board_summary.js";
import { createTruckList } from "./board_trucks.js";
import { byId } from "./elements.js";
import { poll } from "./polling.js";
import { ask } from "./service.js";
import { tokenIn, tokenKeeper } from "./token.js";
import { announce, durationOf } from "./words.js";

const tokens = tokenKeeper("token-dispatcher");
const request = (method, path, isExpected, body) => ask(tokens.current(), method, path, isExpected, body);
const map = createMap((truckId) => list.pointAt(truckId));
const list = createTruckList({ ...createActions(request, () => refreshNow()), locate: map.locate });
let answeredAt = null;

async function refresh() {
  const token = tokens.current();
  if (!token) return showPart("sign-in");
  const answer = await request("GET", "board", (data) => Array.isArray(data.trucks));
  const isMapOld = answer.data && answer.data.map_version !== map.version();
  const city = isMapOld ? await request("GET", "map", (data) => Array.isArray(data.stations)) : null;
  if (token !== tokens.current()) return;
  if ([401, 403].includes(answer.status)) return refuse(answer);
  if (!answer.data) return showLoss(answer);

  tokens.accept(token);
  answeredAt = Date.now();
  showPart("board");
  announce("lost", city && !city.data ? "The map could not be loaded, so it may be out of date. Trying again." : null);
  showSummary(answer.data);
  if (city?.data) map.showCity(city.data);
  map.showBoard(answer.data);
  list.show(answer.data.trucks, map.colourOf);
}

function showPart(part) {
  const isNew = byId(part).hidden;
  byId("sign-in").hidden = part !== "sign-in";
  for (const id of ["board", "figures", "sign-out"]) byId(id).hidden = part !== "board";
  document.body.classList.remove("is-lost");
  if (part === "sign-in") announce("lost", null);
  if (part === "sign-in" && isNew) byId("token").focus();
}

function refuse({ status, detail }) {
  tokens.forgetCurrent();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  announce("refusal", status === 401 ? "This is not the dispatcher's token. Without BIKEZONES_LIVE_TOKEN, it changes whenever the service starts." : detail);
  showPart("sign-in");
}

function showLoss({ detail }) {
  const age = answeredAt ? ` What you see is ${durationOf((Date.now() - answeredAt) / 1000)} old.` : "";
  announce("lost", `${detail ?? "The board has lost the service."}${age} Trying again.`);
  document.body.classList.add("is-lost");
}

const refreshNow = poll(refresh);

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = byId("token").value.trim();
  tokens.replace(/^https?:\/\/.*#/.test(typed) ? tokenIn(typed.slice(typed.indexOf("#"))) : typed);
  byId("token").value = "";
  announce("refusal", null);
  refreshNow();
});

byId("sign-out").addEventListener("click", () => {
  tokens.replace(null);
  location.reload();
});
