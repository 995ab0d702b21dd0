// Requests to the server. Addresses are relative, since a proxy may put a prefix before them.
import { Problem } from "./problem.js";

const ROOT = "api/v1/";
const TOKEN_KEY = `token ${location.pathname}`; // one host may have several servers
const UNREACHABLE = "The server does not answer. Check your connection, and try again.";
const CAUSES = {
  401: "Sign in to go on.",
  413: "This is more than the server takes at once. Send smaller files.",
  502: UNREACHABLE,
  503: "The server is busy. Try again in a moment.",
  504: "The search took too long. Ask a narrower question, or give the spectra as a file.",
};

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);
export const forgetToken = () => sessionStorage.removeItem(TOKEN_KEY);
export const indexPath = (name) => `indexes/${encodeURIComponent(name)}`;

// A header is a string of bytes, and the server compares the token's UTF-8.
function authorization() {
  if (!hasToken()) return {};
  const bytes = new TextEncoder().encode(sessionStorage.getItem(TOKEN_KEY));
  return { Authorization: `Bearer ${String.fromCharCode(...bytes)}` };
}

// A proxy may answer in the server's place, and then not in JSON.
function refusal(status, answer) {
  if (!answer?.error || [401, 504].includes(status)) {
    return new Problem(CAUSES[status] ?? "The server could not answer this.", null, status);
  }
  return new Problem(answer.error, answer.field, status);
}

// The answer's content, as "json", "text" or "blob".
export async function request(path, { body, method, signal, as = "json" } = {}) {
  try {
    const response = await fetch(ROOT + path, {
      method: method ?? (body ? "POST" : "GET"),
      headers: { "Content-Type": "application/json", ...authorization() },
      body: JSON.stringify(body),
      signal,
    });
    if (response.ok) return await response[as]();
    throw refusal(response.status, await response.json().catch(() => null));
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof Problem ? error : new Problem(UNREACHABLE);
  }
}

// Frees a job or an upload. If that fails, the server drops it later by itself.
export function discard(path) {
  return request(path, { method: "DELETE", as: "text" }).catch(() => null);
}

// Sends a file's bytes, and gives the id of the upload. `fetch` could not report the progress.
export function upload(file, signal, onProgress) {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open("PUT", `${ROOT}uploads?${new URLSearchParams({ name: file.name })}`);
    sending.responseType = "json";
    for (const header of Object.entries(authorization())) sending.setRequestHeader(...header);
    sending.upload.onprogress = (event) => onProgress(event.loaded);
    sending.onload = () => {
      if (sending.response?.id) resolve(sending.response.id);
      else reject(refusal(sending.status, sending.response));
    };
    sending.onerror = () => {
      const advice = "Check that it is a file and not a folder, and that the server is running.";
      reject(new Problem(`“${file.name}” could not be sent. ${advice}`));
    };
    sending.onabort = () => reject(signal.reason);
    signal.addEventListener("abort", () => sending.abort());
    sending.send(file);
  });
}
