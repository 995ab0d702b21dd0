// Signing in, and keeping in touch with the server so that the list of indexes stays current.
import { byId } from "../../report/static/dom.js";
import { forgetToken, hasToken, keepToken } from "./api.js";
import { refreshIndexes } from "./indexes.js";
import { describeProblem } from "./words.js";

const REFRESH_MILLISECONDS = 5000;

function askForToken(problem) {
  forgetToken();
  byId("site").hidden = true;
  byId("sign-out").hidden = true;
  byId("entrance").hidden = false;
  byId("login-problem").textContent = problem;
  byId("login").elements.token.select();
}

// `onEnter` is called when the site comes into sight, and `onChange` when the list changes.
export function startSession({ onEnter, onChange }) {
  async function refresh(ifRefused) {
    let hasChanged;
    try {
      hasChanged = await refreshIndexes();
    } catch (error) {
      byId("connection").textContent = describeProblem(error);
      byId("connection").hidden = error.status === 401;
      if (error.status === 401) askForToken(hasToken() ? ifRefused : "");
      return;
    }
    byId("connection").hidden = true;
    if (byId("site").hidden) {
      byId("login").reset();
      byId("entrance").hidden = true;
      byId("site").hidden = false;
      byId("sign-out").hidden = !hasToken();
      onEnter();
    } else if (hasChanged) {
      onChange();
    }
  }

  function refreshIfInUse() {
    if (document.hidden || !byId("entrance").hidden) return;
    refresh("The server no longer accepts your token. Sign in with the new one.");
  }

  byId("login").addEventListener("submit", (event) => {
    event.preventDefault();
    byId("login-problem").textContent = "";
    keepToken(event.target.elements.token.value.trim());
    refresh("This is not the server's token. Check it, and try again.");
  });
  byId("sign-out").addEventListener("click", () => {
    forgetToken();
    location.reload();
  });
  setInterval(refreshIfInUse, REFRESH_MILLISECONDS);
  addEventListener("focus", refreshIfInUse);
  document.addEventListener("visibilitychange", refreshIfInUse);
  refreshIfInUse();
}
