// The site. Its whole state is in the address after the #, which browsers do not send to servers.
import { byId, counted, filled, html } from "../../report/static/dom.js";
import { showHits } from "../../report/static/mirror.js";

const form = byId("ask");
const LONGEST_ADDRESS = 60000; // a longer text is kept in the history instead
const NUMBERS = ["precursor_mz", "min_score", "top", "min_intensity"];
let indexes = [],
  asking = null;

function tell(text, hasFailed = false) {
  byId("status").textContent = text;
  byId("status").className = hasFailed ? "failed" : "";
}

async function api(path, body, signal) {
  const token = sessionStorage.getItem("token");
  const headers = {
    "Content-Type": "application/json",
    ...(token && { Authorization: `Bearer ${token}` }),
  };
  const response = await fetch(`api/v1/indexes${path}`, {
    headers,
    signal,
    ...(body && { method: "POST", body: JSON.stringify(body) }),
  });
  if (response.ok) return response;
  byId("login").hidden = response.status !== 401;
  const { error, field } = await response.json().catch(() => ({ error: response.statusText }));
  throw new Error(field && field !== "text" ? `${field}: ${error}` : error);
}

const reporting =
  (work) =>
  (...given) =>
    work(...given).catch((error) => error.name === "AbortError" || tell(error.message, true));
const chosenIndex = () => indexes.find(({ name }) => name === form.index.value);
const indexPath = (name = form.index.value) => `/${encodeURIComponent(name)}`;

function arrangeForm() {
  for (const part of form.querySelectorAll("[data-for]"))
    part.hidden = !part.dataset.for.split(" ").includes(form.question.value);
  const { examples, metadata } = chosenIndex(),
    per = form.per.value;
  form.per.replaceChildren(
    new Option("file", "source"),
    ...metadata.map((name) => new Option(name)),
  );
  if (metadata.includes(per)) form.per.value = per;
  byId("examples").replaceChildren(
    examples.length ? "Or try" : "",
    ...examples.map(({ sid, name }) =>
      html(
        "button",
        { type: "button", click: () => searchStored(sid) },
        (name ?? `SID ${sid}`).slice(0, 40),
      ),
    ),
  );
}

// The route and the body for what the address asks.
function requestOf({ question, index, fragments = "", losses = "", ...given }) {
  for (const key of NUMBERS.filter((one) => one in given)) {
    const value = +given[key].replace(",", ".");
    if (Number.isNaN(value)) throw new Error(`${given[key]} is not a number`);
    given[key] = value;
  }
  const masses = (text) =>
    text
      .split(/[\s;]+|,(?=\s|\d+\.)/)
      .filter(Boolean)
      .map((one) => +one.replace(",", "."));
  const hasPrecursor =
    "precursor_mz" in given || /pepmass|precursor|parent|selected ion/i.test(given.text);
  const [route, usual] = {
    annotate: ["annotate", { top: 5, analogs: true }],
    like: ["search", { top: 20, polarity: "same", mode: hasPrecursor ? "hybrid" : "open" }],
    where: [
      "search",
      { top: 200, polarity: "same", mode: "identity", min_score: 0.7, per: "source" },
    ],
    find: ["find", { fragments: masses(fragments), losses: masses(losses) }],
  }[question];
  return [`${indexPath(index)}/${route}`, { ...usual, ...given }];
}

async function download(name, response) {
  const href = URL.createObjectURL(await (await response).blob());
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

function showActions({ sid }, index) {
  const stored = `${indexPath(index)}/spectra/${sid}?format=mgf`;
  byId("actions").replaceChildren(
    ...(sid === null
      ? []
      : [
          html(
            "button",
            { id: "mgf", click: reporting(() => download(`${index}-${sid}.mgf`, api(stored))) },
            "Download this spectrum as MGF",
          ),
          html(
            "button",
            { id: "again", click: () => searchStored(sid, index) },
            "Search with this spectrum",
          ),
          html("a", { href: `#${new URLSearchParams({ index, sid })}` }, "Its own page"),
        ]),
  );
}

const show = reporting(async () => {
  const asked = {
    ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))),
    ...history.state,
  };
  form.reset();
  for (const pass of [["index", "question"], Object.keys(asked)]) {
    for (const key of pass)
      if (form.elements[key] && key in asked) form.elements[key].value = asked[key];
    if (!chosenIndex()) form.index.selectedIndex = 0;
    arrangeForm();
  }
  asking?.abort();
  byId("answer").hidden = true;
  tell("");
  if (!asked.index) return;
  const [path, body] = asked.question
    ? requestOf(asked)
    : [`${indexPath(asked.index)}/spectra/${encodeURIComponent(asked.sid)}?format=view`];
  tell("Searching…");
  const view = await (
    await api(path, body && { ...body, format: "view" }, (asking = new AbortController()).signal)
  ).json();
  tell(
    [...view.summary, ...view.notes]
      .map((line) => `${line[0].toUpperCase()}${line.slice(1)}.`)
      .join(" "),
  );
  byId("answer").hidden = !view.rows.length;
  byId("csv").hidden = !body;
  byId("csv").onclick = reporting(() =>
    download("mmindex.csv", api(path, { ...body, format: "csv" })),
  );
  showHits(view, (hit) => showActions(hit, asked.index));
});

function ask() {
  const given = [...new FormData(form)].filter(
    ([key, value]) =>
      value.trim() && (key === "question" || !form.elements[key].closest("[hidden]")),
  );
  const asked = new URLSearchParams(given),
    isLong = String(asked).length > LONGEST_ADDRESS;
  if (form.question.value !== "find" && !asked.has("text"))
    return tell("Paste some peaks, or try an example.", true);
  if (isLong) asked.delete("text");
  history.pushState(isLong ? { text: form.text.value } : null, "", `#${asked}`);
  show();
}

const searchStored = reporting(async (sid, index) => {
  form.text.value = await (await api(`${indexPath(index)}/spectra/${sid}?format=mgf`)).text();
  form.precursor_mz.value = "";
  if (form.question.value === "find") form.question.value = "like";
  arrangeForm();
  ask();
});

const load = reporting(async (file) => {
  if (!file) return;
  if (file.size > 16e6)
    throw new Error("The file is too large for this page; use the command line.");
  const [first, second] = new Uint8Array(await file.slice(0, 4).arrayBuffer());
  const stream =
    first === 0x1f && second === 0x8b
      ? file.stream().pipeThrough(new DecompressionStream("gzip"))
      : file.stream();
  const encoding = first === 0xff && second === 0xfe ? "utf-16le" : "utf-8";
  form.text.value = new TextDecoder(encoding).decode(await new Response(stream).arrayBuffer());
  ask();
});

const start = reporting(async () => {
  ({ indexes } = await (await api("")).json());
  byId("login").hidden = true;
  form.index.replaceChildren(
    ...indexes.map(
      ({ name, spectra }) => new Option(`${name} (${counted(spectra)} spectra)`, name),
    ),
  );
  show();
});

filled(
  form,
  {
    submit: (event) => {
      event.preventDefault();
      ask();
    },
    change: ({ target }) =>
      target.id === "file"
        ? load(target.files[0])
        : ["question", "index"].includes(target.name) && arrangeForm(),
    dragover: (event) => event.preventDefault(),
    drop: (event) => {
      if (event.dataTransfer.files.length) {
        event.preventDefault();
        load(event.dataTransfer.files[0]);
      }
    },
  },
  [],
);
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", event.target.token.value.trim());
  start();
});
addEventListener("popstate", show);
start();
