import { load, save, survivesReload } from "./storage.js";

export function tokenIn(fragment) {
  try {
    return decodeURIComponent(fragment.slice(1));
  } catch {
    return fragment.slice(1);
  }
}

// Returns the keeper of one token. A link's token replaces the saved one only after the service has accepted it,
// so that opening an old link does no harm.
export function tokenKeeper(key, { staysInAddress = false } = {}) {
  const clearAddress = () => history.replaceState(null, "", location.pathname);
  return {
    current: () => tokenIn(location.hash) || load(key),
    accept(token) {
      if (token !== tokenIn(location.hash)) return;
      save(key, token);
      if (survivesReload(key) && !staysInAddress) clearAddress();
    },
    replace(token) {
      save(key, token);
      clearAddress();
    },
    forgetCurrent() {
      if (location.hash) clearAddress();
      else save(key, null);
    },
  };
}
