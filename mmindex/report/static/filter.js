// The language of --filter, for the rows of a page. A bare word is text that some cell must hold.
const FIELD_TERM = /^([\w#.]+)(!=|!~|<=|>=|<|>|=|~)(.*)$/s;
const NUMERAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const PEAK_TOLERANCE = 0.02;

export class FilterError extends Error {}

// Split at a separator wherever it is outside quotes. The quotes stay.
function outsideQuotes(text, separator) {
  const parts = [""];
  let quote = null;
  for (const letter of text) {
    const part = parts.at(-1),
      mayOpen = !part || /[=~<>|]$/.test(part);
    if (!quote && separator.test(letter)) parts.push("");
    else parts[parts.length - 1] += letter;
    if (letter === quote) quote = null;
    else if (!quote && mayOpen && "\"'".includes(letter)) quote = letter;
  }
  if (quote) throw new FilterError("A quote is not closed.");
  return parts;
}

const unquoted = (text) => text.replace(/^(["'])(.*)\1$/s, "$2");

// A sign may have spaces around it, as in "rank <= 2".
function termsOf(expression) {
  const terms = [];
  for (const word of outsideQuotes(expression.toLowerCase(), /\s/).filter(Boolean)) {
    const continues = terms.length && (/^(!?[=~]|[<>])/.test(word) || /[=~<>]$/.test(terms.at(-1)));
    if (continues) terms[terms.length - 1] += word;
    else terms.push(word);
  }
  return terms;
}

function numberOf(text, term) {
  if (!NUMERAL.test(text)) throw new FilterError(`${term} needs a number.`);
  return +text;
}

// The lowest and highest number of a value such as 240:260 or 240:, or null if it is no range.
function rangeOf(value) {
  const ends = value.split(":");
  if (ends.length !== 2 || value === ":" || !ends.every((end) => !end || NUMERAL.test(end)))
    return null;
  return [ends[0] ? +ends[0] : -Infinity, ends[1] ? +ends[1] : Infinity];
}

// Whether a cell, given as its value and its text in lower case, fits one value of a term.
function cellTest(key, sign, value, term) {
  if (sign.includes("~")) return (cell, text) => text.includes(value);
  if (/[<>]/.test(sign)) {
    const bound = numberOf(value, term);
    return (cell) =>
      NUMERAL.test(cell) && sign.includes(+cell < bound ? "<" : +cell > bound ? ">" : "=");
  }
  const range = rangeOf(value);
  return (cell, text) =>
    text === value ||
    (key === "inchikey" && text.split("-")[0] === value) ||
    (NUMERAL.test(cell) && NUMERAL.test(value) && +cell === +value) ||
    (range !== null && NUMERAL.test(cell) && range[0] <= +cell && +cell <= range[1]);
}

function peakTest(key, sign, values, term) {
  if (!["=", "!="].includes(sign)) throw new FilterError(`${key} takes = or !=.`);
  const ranges = values.map(
    (value) =>
      rangeOf(value) ??
      [-PEAK_TOLERANCE, PEAK_TOLERANCE].map((side) => numberOf(value, term) + side),
  );
  return (peaks) =>
    Boolean(peaks && (key === "fragment" || peaks.precursor)) &&
    peaks.mz.some((mz) => {
      const mass = key === "loss" ? peaks.precursor - mz : mz;
      return ranges.some(([lowest, highest]) => lowest <= mass && mass <= highest);
    });
}

// `table` has the names of its `fields`, and for a row `cell`, `shownText`, `texts` and maybe `peaks`.
function rowTest(term, table) {
  const [, key, sign, rest] = term.match(FIELD_TERM) ?? [];
  if (!key)
    return (row) => table.texts(row).some((text) => text?.toLowerCase().includes(unquoted(term)));
  if (key === "smarts")
    throw new FilterError("A page cannot search structures. Use --filter in the command.");
  const isPeak = ["fragment", "loss"].includes(key) && table.peaks;
  const field = table.fields.find((name) => name.toLowerCase() === key);
  if (!isPeak && !field) {
    const fields = [...table.fields, ...(table.peaks ? ["fragment", "loss"] : [])];
    throw new FilterError(`There is no field ${key}. The fields are ${fields.join(", ")}.`);
  }
  if (!rest) throw new FilterError(`${term} needs a value.`);
  const values = outsideQuotes(rest, /\|/).map(unquoted),
    isDenied = sign.startsWith("!");
  if (isPeak) {
    const hasPeak = peakTest(key, sign, values, term);
    return (row) => hasPeak(table.peaks(row)) !== isDenied;
  }
  const tests = values.map((value) => cellTest(key, sign, value, term));
  return (row) => {
    const cell = table.cell(row, field) ?? null;
    const holds =
      cell !== null && tests.some((test) => test(cell, table.shownText(row, field).toLowerCase()));
    return holds !== isDenied;
  };
}

export function filteredRows(rows, expression, table) {
  const tests = termsOf(expression).map((term) => rowTest(term, table));
  return rows.filter((row) => tests.every((test) => test(row)));
}
