const TIMEOUT_SECONDS = 10;
const UNREACHABLE = { status: 0 };

// Sends a request to the service, and never throws. Returns one of:
// - `{status, data}` for a success whose JSON passes `isExpected`
// - `{status, detail}` for an error in the service's own words
// - `{status: 0}` for anything else: no signal, a time-out, or the answer of a proxy or a captive portal.
export async function ask(token, method, path, isExpected, body) {
  if (!/^[ -~]+$/.test(token)) return { status: 401, detail: "This is not a token." };
  const request = new AbortController();
  const timer = setTimeout(() => request.abort(), 1000 * TIMEOUT_SECONDS);
  try {
    const response = await fetch(`/api/${path}`, {
      method,
      headers: { Authorization: `Bearer ${token}`, ...(body && { "Content-Type": "application/json" }) },
      body: body && JSON.stringify(body),
      cache: "no-store",
      redirect: "error",
      signal: request.signal,
    });
    const [{ ok, status }, data] = [response, await response.json()];
    if (ok) return isExpected(data) ? { status, data } : UNREACHABLE;
    return typeof data.detail === "string" ? { status, detail: data.detail } : UNREACHABLE;
  } catch {
    return UNREACHABLE;
  } finally {
    clearTimeout(timer);
  }
}
