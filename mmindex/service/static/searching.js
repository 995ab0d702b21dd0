// Running a question. Files, compounds and peptides take long, so the server runs them as jobs.
// A result is its `view`, and `file(format)`, which fetches it as a "report" or as "csv".
import { counted } from "../../report/static/dom.js";
import { discard, indexPath, request, upload } from "./api.js";
import { rememberJob } from "./history.js";
import { uploadLimits } from "./indexes.js";
import { Problem } from "./problem.js";
import { hasPrecursor, QUESTIONS, requestOf } from "./questions.js";
import { showNotes, showProgress } from "./status.js";
import { sizeOf } from "./words.js";

const POLL_MILLISECONDS = 250;
const WITHOUT_PRECURSOR =
  "Peaks without a precursor are taken for GC-EI. If they are MS/MS, fill in “Precursor m/z”.";
let latestJob = null;

export function storedPath({ index, sid, version }, format) {
  const query = new URLSearchParams(version ? { format, version } : { format });
  return `${indexPath(index)}/spectra/${encodeURIComponent(sid)}?${query}`;
}

async function sendFiles(files, signal) {
  const total = files.reduce((sum, file) => sum + file.size, 0);
  const limits = uploadLimits();
  if (files.length > limits.files || total > limits.bytes) {
    const most = `${counted(limits.files)} files and ${sizeOf(limits.bytes)}`;
    throw new Problem(`One search takes up to ${most}. Choose fewer files, or compress them.`);
  }
  const ids = [];
  let sent = 0;
  try {
    for (const file of files) {
      const report = (bytes) => showProgress(`Sending ${file.name}…`, sent + bytes, total);
      ids.push(await upload(file, signal, report));
      sent += file.size;
    }
    return ids;
  } catch (error) {
    discardUploads(ids);
    throw error;
  }
}

function discardUploads(ids = []) {
  for (const id of ids) discard(`uploads/${id}`);
}

function showStage({ state, done, total }) {
  if (state === "waiting") showProgress("Waiting for other searches to end…");
  else if (state === "reading") showProgress("Reading the files…");
  else if (total)
    showProgress(`Searched ${counted(done)} of ${counted(total)} spectra…`, done, total);
  else showProgress("Searching…");
}

async function resultOfJob(id, signal) {
  const path = `jobs/${id}`;
  latestJob = id;
  try {
    let job = await request(path, { signal });
    while (job.state !== "done") {
      if (job.state === "failed") {
        showNotes(job.notes);
        throw new Problem(job.error, job.field);
      }
      showStage(job);
      await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
      job = await request(path, { signal });
    }
    showProgress("Drawing the result…");
    return {
      view: await request(`${path}/result?format=view`, { signal }),
      file: (format) => request(`${path}/result?format=${format}`, { as: "blob" }),
    };
  } catch (error) {
    if (signal.aborted) discard(path);
    throw error;
  }
}

// Null if the server no longer has the job.
async function earlierResult(job, signal) {
  try {
    return await resultOfJob(job, signal);
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

async function runJob(path, body, files, signal) {
  if (latestJob) await discard(`jobs/${latestJob}`);
  latestJob = null;
  const uploads = files.length ? await sendFiles(files, signal) : undefined;
  // This request is not cancelled, since its answer is needed to cancel the job.
  const { id } = await request(path, { body: { ...body, uploads } }).catch((error) => {
    discardUploads(uploads);
    throw error;
  });
  if (!signal.aborted) rememberJob(id);
  return resultOfJob(id, signal);
}

export async function search({ asked, files, job }, signal) {
  showProgress("Searching…");
  if (!asked.question) return { view: await request(storedPath(asked, "view"), { signal }) };
  const earlier = job && (await earlierResult(job, signal));
  if (earlier) return earlier;
  if (asked.files && !files.length) {
    throw new Problem("An address cannot hold files. Give them again with “Choose files”.");
  }
  const { route, body } = await requestOf(asked, files);
  const index = indexPath(asked.index);
  if (files.length || QUESTIONS[asked.question].isJob)
    return runJob(`${index}/jobs/${route}`, body, files, signal);
  const path = `${index}/${route}`;
  const view = await request(path, { body: { ...body, format: "view" }, signal });
  if (route === "annotate" && !(await hasPrecursor(asked, files)))
    view.notes.push(WITHOUT_PRECURSOR);
  return {
    view,
    file: (format) => request(path, { body: { ...body, format }, as: "blob" }),
    searchesAgain: true,
  };
}
