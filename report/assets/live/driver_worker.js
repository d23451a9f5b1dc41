// Keeps the driver's page on the phone, so that it opens without signal. It never touches /api.
// The service puts VERSION and ASSETS in front of this file. So a new version changes it, and the browser installs it again.
const PREFIX = "bikezones-driver-";
const CACHE = PREFIX + VERSION;
const PAGE = "/truck/1"; // Every truck has the same page.

async function keepFiles() {
  const page = await fetch(PAGE, { cache: "reload", redirect: "error" });
  if (!page.ok || !(await page.clone().text()).includes(VERSION)) throw new Error("The answer is not this version's page.");
  const cache = await caches.open(CACHE);
  await cache.addAll(ASSETS);
  await cache.put(PAGE, page);
  await self.skipWaiting();
}

async function dropOldVersions() {
  const old = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== CACHE);
  await Promise.all(old.map((name) => caches.delete(name)));
  await self.clients.claim();
}

self.addEventListener("install", (event) => event.waitUntil(keepFiles()));
self.addEventListener("activate", (event) => event.waitUntil(dropOldVersions()));
self.addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  const path = /^\/truck\/\d+$/.test(pathname) ? PAGE : pathname;
  if (path !== PAGE && !ASSETS.includes(path)) return;
  event.respondWith(caches.match(path, { cacheName: CACHE, ignoreVary: true }).then((kept) => kept ?? fetch(event.request)));
});
