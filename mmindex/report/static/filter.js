// The rows of a table that pass a filter. A bare word is text that some cell must hold.
import { quoted, termsOf } from "./expression.js";
import { FilterError, folded, MASS_FIELDS } from "./terms.js";

export { quoted };

const MASS_TOLERANCE = 0.02;

// A number such as 195.09 also finds the numbers that round to it.
function wordTest(word, cells) {
  const text = folded(word);
  const decimals = /^-?\d+\.(\d{1,20})$/.exec(text)?.[1].length;
  const holds = (row, column) => {
    const value = row[column];
    if (typeof value !== "number") {
      const isPath = cells.pathColumns.includes(column); // whose folders are not on the screen
      const spellings = isPath ? [cells.shown(row, column)] : cells.spellings(row, column);
      return spellings.some((one) => folded(one).includes(text));
    }
    if (decimals && value.toFixed(decimals) === text) return true;
    const shown = cells.shown(row, column);
    return decimals ? shown.startsWith(text) : shown === text || String(value) === text;
  };
  return (row) =>
    cells.columns.some((column) => holds(row, column)) ||
    (cells.peaks?.(row)?.fields ?? []).some(([, value]) => folded(value) === text);
}

function massesOf(key, row, cells) {
  const peaks = cells.peaks?.(row);
  const precursor = row.precursor_mz ?? peaks?.precursor;
  if (key === "fragment") return peaks?.mz ?? [];
  if (!precursor) return [];
  return key === "precursor" ? [precursor] : (peaks?.mz ?? []).map((mz) => precursor - mz);
}

function massFields(cells) {
  if (cells.peaks) return MASS_FIELDS;
  return cells.columns.includes("precursor_mz") ? ["precursor"] : [];
}

function massTest(term, cells) {
  const fits = (mass) =>
    term.intervals.some(({ low, high, isRange }) => {
      const margin = isRange ? 0 : MASS_TOLERANCE;
      return low - margin <= mass && mass <= high + margin;
    });
  return (row) => massesOf(term.key, row, cells).some(fits);
}

// Only equality and ~ go by the value as it is shown. Bounds and ranges take the exact one.
function fieldTest(term, cells) {
  const spellingsOf = cells.reader(term.key);
  if (!spellingsOf) {
    const fields = [...cells.fields, ...massFields(cells)].join(", ");
    throw new FilterError(`There is no field ${term.field}. The fields are ${fields}.`);
  }
  const isExact = term.compare || term.intervals.some(({ isRange }) => isRange);
  if (isExact && term.key !== "charge") {
    return (row) => term.fits(spellingsOf(row)[0]);
  }
  return (row) => spellingsOf(row).some((text) => term.fits(text));
}

function rowTest(term, cells) {
  if (typeof term === "string") return wordTest(term, cells);
  const fits = (massFields(cells).includes(term.key) ? massTest : fieldTest)(term, cells);
  return (row) => fits(row) !== term.isNegated;
}

// Throws a FilterError for what it does not understand.
export function filteredRows(cells, expression) {
  const tests = termsOf(expression).map((term) => rowTest(term, cells));
  return cells.rows.filter((row) => tests.every((test) => test(row)));
}
