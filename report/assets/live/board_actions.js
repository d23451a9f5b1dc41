// What the dispatcher can do to a truck.
import { byId } from "./elements.js";
import { announce, nameOf } from "./words.js";

const NO_ANSWER = "The service did not answer, so this may not have been done.";

// Shows a question, and resolves to whether the dispatcher agreed. Without `yes` it is only a message.
function confirmed(title, text, yes) {
  const dialog = byId("question");
  announce("question-title", title);
  announce("question-text", text);
  announce("question-yes", yes);
  announce("question-no", yes ? "Cancel" : "Close");
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

export function createActions(request, refresh) {
  let linkedTruck = null;

  // Returns the service's answer, or nothing after it has shown why there is none.
  async function attempt(method, path, field, body) {
    const { data, detail } = await request(method, `trucks/${path}`, (answer) => field in answer, body);
    refresh();
    if (!data) await confirmed("That did not work", detail ?? NO_ANSWER);
    return data;
  }

  async function withdraw({ truck_id: id, stop }) {
    if (stop && (await confirmed(`Withdraw the stop of truck ${id}?`, `The driver is told not to go to ${nameOf(stop)}, and gets another stop.`, "Withdraw"))) {
      await attempt("DELETE", `${id}/stops/${encodeURIComponent(stop.id)}`, "truck_id");
    }
  }

  async function switchDuty({ truck_id: id, on_duty }) {
    if (!on_duty || (await confirmed(`Take truck ${id} off duty?`, "Its stop is withdrawn, and other trucks cover its zone.", "Take off duty"))) {
      await attempt("PUT", `${id}/duty`, "truck_id", { on_duty: !on_duty });
    }
  }

  async function openLink(id, method, status) {
    const link = await attempt(method, `${id}/link`, "url");
    if (!link) return;
    linkedTruck = id;
    announce("link-title", `The link of truck ${id}`);
    byId("link-url").value = link.url;
    byId("link-qr").src = link.qr;
    byId("link-here").href = link.url;
    byId("link-local").hidden = !/^(localhost|127\.[\d.]+|\[::1\]|0\.0\.0\.0)$/.test(new URL(link.url).hostname);
    byId("link-status").textContent = status;
    if (!byId("link").open) byId("link").showModal();
  }

  byId("link-revoke").addEventListener("click", async () => {
    if (await confirmed(`Revoke the link of truck ${linkedTruck}?`, "It stops working at once. The driver needs the new link to go on.", "Revoke")) {
      await openLink(linkedTruck, "DELETE", "The old link is revoked. This is the new one.");
    }
  });
  byId("link-copy").addEventListener("click", async () => {
    byId("link-status").textContent = (await copy(byId("link-url"))) ? "Copied." : "The link is selected. Copy it by hand.";
  });
  byId("link").addEventListener("close", () => {
    byId("link-url").value = "";
    byId("link-qr").removeAttribute("src");
    byId("link-here").removeAttribute("href");
  });

  return { withdraw, switchDuty, showLink: ({ truck_id }) => openLink(truck_id, "GET", "") };
}

async function copy(input) {
  try {
    await navigator.clipboard.writeText(input.value);
    return true;
  } catch {
    // Over plain http, only this older way works.
    input.select();
    return document.execCommand("copy");
  }
}
