// The question lives in the address after the #, which browsers do not send to servers.
// What an address cannot hold is kept with its entry in the browser's history.
const LONGEST_ADDRESS = 8000; // mail and chat programs cut longer links
const filesByVisit = new Map();

// Keys with a dot are the table's filter, sort and chosen row.
export function currentVisit() {
  const pairs = [...new URLSearchParams(location.hash.slice(1))];
  const asked = Object.fromEntries(pairs.filter(([key]) => !key.includes(".")));
  const { id = null, text, job } = history.state ?? {};
  if (text) asked.text = text;
  return { id, asked, job, files: filesByVisit.get(id) ?? [] };
}

export const addressOf = (asked) => `#${new URLSearchParams(asked)}`;

export function pushVisit(asked, files) {
  const id = Math.random();
  filesByVisit.set(id, files);
  if (addressOf(asked).length <= LONGEST_ADDRESS) {
    history.pushState({ id }, "", addressOf(asked));
  } else {
    const { text, ...rest } = asked;
    history.pushState({ id, text }, "", addressOf(rest));
  }
}

// After a reload the files are gone, but the server still has the result of their job.
export function rememberJob(job) {
  history.replaceState({ ...history.state, job }, "");
}

// Null if the address holds the whole question.
export function whyNotShareable(asked) {
  if (asked.files) return "The address of this page does not hold your files.";
  if (addressOf(asked).length <= LONGEST_ADDRESS) return null;
  return "These peaks make the address too long to share.";
}
