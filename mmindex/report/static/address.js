// What a page remembers in its address, after the #, so that Back and reload keep it.
// Each view puts its own name and a dot before its keys. Keys without a dot are the site's.
const current = () => new URLSearchParams(location.hash.slice(1));

export const stateOf = (key) => current().get(key);

// A value that is null or empty removes its key. With `isStep`, Back undoes the change.
export function keepState(changes, isStep = false) {
  const state = current();
  for (const [key, value] of Object.entries(changes)) {
    if (value === null || value === "") state.delete(key);
    else state.set(key, value);
  }
  if (String(state) === String(current())) return;
  const address = new URL(location.href);
  address.hash = state;
  try {
    if (isStep) history.pushState(history.state, "", address);
    else history.replaceState(history.state, "", address);
  } catch (error) {
    // Browsers refuse very frequent changes, and all changes in the preview of an email.
    if (error.name !== "SecurityError") throw error;
  }
}

// Calls back after Back, Forward or an edit of the address, until the callback returns false.
export function onReturn(callback) {
  const listener = () => {
    if (callback() === false) removeEventListener("popstate", listener);
  };
  addEventListener("popstate", listener);
}
