// The cells of a table's rows: the shown columns, the hidden ones, and a spectrum's stored fields.
import { fileName, withoutEnding } from "./dom.js";
import { keyOf } from "./terms.js";

const HIDDEN_DECIMALS = 4; // as in the details beside a plot

const isCell = (value) => value === null || ["string", "number", "boolean"].includes(typeof value);

// PEPTM[+15.9949]IDE, and the same with a modified terminus, become PEPTMIDE.
const plainSequence = (peptide) => peptide.replace(/\[[^\]]*\]|\([^)]*\)|[^A-Z]/g, "");

// A path without its first folder, without its first two, and so on.
const tailsOf = (path) => path.split(/[/\\]/).map((_, at, parts) => parts.slice(at).join("/"));

export class Cells {
  constructor(rows, columns, { peaks, hidden = ["above", "below", "number"], groupsAreFiles }) {
    this.rows = rows;
    this.peaks = peaks;
    this.formats = new Map(columns.map(([name, format]) => [name, format]));
    this.pathColumns = ["source", "query_source", ...(groupsAreFiles ? ["group"] : [])];
    const [names, others] = [new Set(), new Set(hidden)];
    for (const row of rows) {
      for (const name in row) (isCell(row[name]) ? names : others).add(name);
    }
    // The names of all columns, the shown ones first.
    this.columns = [
      ...new Set([...this.formats.keys(), ...[...names].filter((n) => !others.has(n))]),
    ];
  }

  storedFields(row) {
    const { known = [], fields = [] } = this.peaks?.(row) ?? {};
    return [...known, ...fields];
  }

  // The names of the columns, and then those of the stored fields.
  get fields() {
    this.fieldNames ??= [
      ...new Set([
        ...this.columns,
        ...this.rows.flatMap((row) => this.storedFields(row).map(([name]) => name)),
      ]),
    ];
    return this.fieldNames;
  }

  // A function that gives the texts by which a row is found in a field, or null for no such field.
  reader(key) {
    const column = this.columns.find((name) => keyOf(name) === key);
    if (column) return (row) => this.spellings(row, column);
    const names = this.fields.filter((name) => keyOf(name) === key);
    if (!names.length) return null;
    return (row) => {
      const found = this.storedFields(row).find(([name]) => names.includes(name));
      return [found?.[1] ?? ""].flat().map(String); // a spectrum may have several charges
    };
  }

  shown(row, column) {
    const value = row[column] ?? null;
    if (value === null) return "";
    if (this.pathColumns.includes(column)) return fileName(String(value));
    const format = this.formats.get(column);
    if (format) return format(value, row);
    const isFraction = typeof value === "number" && !Number.isInteger(value);
    return isFraction && Math.abs(value) >= 0.001 ? value.toFixed(HIDDEN_DECIMALS) : String(value);
  }

  // The exact value, and then the other ways to write it.
  spellings(row, column) {
    const [exact, shown] = [String(row[column] ?? ""), this.shown(row, column)];
    if (this.pathColumns.includes(column)) return [exact, withoutEnding(shown), ...tailsOf(exact)];
    if (column === "peptide" && exact) return [exact, plainSequence(exact)];

    return [exact, shown];
  }
}
