// Sends the outbox in order, and only then asks for the truck's stop.
import { dueFix } from "./driver_position.js";
import { IS_APPLE } from "./driver_navigation.js";
import { TRUCK_ID, change, noteAnswer, noteSent, state } from "./driver_state.js";
import { ask } from "./service.js";
import { tokenKeeper } from "./token.js";

// On an iPhone, a page on the home screen has storage of its own. Only the address can bring the token there.
const tokens = tokenKeeper(`token-${TRUCK_ID}`, { staysInAddress: IS_APPLE });
const isRefusal = ({ status }) => status >= 400 && status < 500 && ![401, 408, 429].includes(status);

async function request(method, path, body) {
  const token = tokens.current();
  const answer = await ask(token, method, `trucks/${TRUCK_ID}${path}`, (data) => data.truck_id === TRUCK_ID, body);
  if (answer.data) tokens.accept(token);
  return answer;
}

function send({ stopId, body, tappedAt }) {
  if (!stopId) return request("PUT", "", body);
  const age = Math.max(Math.round((Date.now() - tappedAt) / 1000), 0);
  return request("POST", `/stops/${encodeURIComponent(stopId)}`, { ...body, age_seconds: age });
}

// Returns the last answer, which tells how the connection is. `onSent` is called with each accepted report.
export async function synchronise(onSent) {
  if (!tokens.current()) return { status: 401, hasNoToken: true };
  let answer = null;
  for (let report; (report = state().outbox[0]); ) {
    answer = await send(report);
    if (!answer.data && !isRefusal(answer)) return answer;
    noteSent(report);
    if (answer.data) {
      noteAnswer(answer.data);
      onSent(report);
    } else {
      change({ refusals: [...state().refusals, { summary: report.summary, reason: answer.detail }] });
    }
  }
  if (answer?.data?.stop) return answer;
  answer = await request("GET", "");
  if (answer.data) noteAnswer(answer.data);
  const fix = answer.data && !state().outbox.length && dueFix();
  if (fix) await request("PUT", "", fix);
  return answer;
}
