// The browser's storage. Where it is blocked or full, values are kept in memory until the page closes.
const unsaved = new Map();

export function load(key) {
  if (unsaved.has(key)) return unsaved.get(key);
  try {
    return JSON.parse(localStorage.getItem(`bikezones-${key}`));
  } catch {
    return null;
  }
}

// Saves a value, or removes it if it is null.
export function save(key, value) {
  try {
    if (value === null) localStorage.removeItem(`bikezones-${key}`);
    else localStorage.setItem(`bikezones-${key}`, JSON.stringify(value));
    unsaved.delete(key);
  } catch {
    unsaved.set(key, value);
  }
}

export const survivesReload = (key) => !unsaved.has(key);
