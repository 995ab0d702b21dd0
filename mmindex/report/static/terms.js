// What a term of a filter means for one value of its field. It follows search/filters/terms.py.
const NUMBER_FIELDS = ["precursormz", "retentiontime", "charge", "mslevel", "sid", "position"];
export const MASS_FIELDS = ["fragment", "loss", "precursor"];
const OWN_FIELDS = [...NUMBER_FIELDS, ...MASS_FIELDS, "polarity", "source", "id", "usi"];

const LARGEST_MASS = 1e6;
const EXACT_DIGITS = 15; // longer numbers are identifiers, which a float cannot tell apart
const NUMBER = String.raw`[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,3})?`;
const NUMERAL = new RegExp(`^${NUMBER}$`);
const RANGE = new RegExp(`^(${NUMBER})?:(${NUMBER})?$`);
const UNIT = String.raw`\s*(?:%|e?v|nce|da|ppm|s|sec|min)?\s*(?:\((?:nominal|nce)\))?`;
const MEASURED = new RegExp(`^(${NUMBER})${UNIT}$`);
const NOT_OF_FORMULA = /[\][\s]|(?<=\])\d*[-+]$|[-+]+\d*$/g;
const POLARITIES = new Map([
  ["pos", "positive"],
  ["+", "positive"],
  ["neg", "negative"],
  ["-", "negative"],
]);

export class FilterError extends Error {}

// One spelling for the name of a field.
export const keyOf = (field) => field.replace(/[\s_-]/g, "").toLowerCase();

// By way of capitals, ß becomes ss and the micro sign becomes mu.
export const folded = (text) =>
  text.toUpperCase().toLowerCase().replaceAll("ς", "σ").trim().replace(/\s+/g, " ");

// One spelling for the texts that mean the same in this field.
function plainText(key, given) {
  const text = folded(given);
  if (key === "inchikey") return text.replace(/^[" ]+|[" ]+$/g, "").replace(/^inchikey=/, "");
  if (key === "formula") return text.replace(NOT_OF_FORMULA, "");
  if (key === "polarity") return POLARITIES.get(text) ?? text;
  if (key === "source" || key === "querysource") return text.replaceAll("\\", "/");
  return text;
}

function numberOf(key, text) {
  if (key === "charge" && /^\d+[-+]$/.test(text)) return Number(text.at(-1) + text.slice(0, -1));
  return NUMERAL.test(text) ? Number(text) : null;
}

// The numbers that a value after = stands for, or null if it is no number and no range.
function intervalOf(key, text) {
  const number = numberOf(key, text);
  if (number !== null) {
    const isExact = OWN_FIELDS.includes(key) || text.replace(/\D/g, "").length <= EXACT_DIGITS;
    return isExact ? { low: number, high: number, isRange: false } : null;
  }
  const ends = RANGE.exec(text);
  if (!ends || text === ":") return null;
  const [low, high] = [Number(ends[1] ?? -Infinity), Number(ends[2] ?? Infinity)];
  return low <= high ? { low, high, isRange: true } : null;
}

const COMPARISONS = {
  "<": (number, bound) => number < bound,
  "<=": (number, bound) => number <= bound,
  ">": (number, bound) => number > bound,
  ">=": (number, bound) => number >= bound,
};

// One condition. A term with != or !~ holds exactly where its opposite does not.
export class Term {
  constructor(field, operator, values) {
    this.field = field;
    this.key = keyOf(field);
    this.isNegated = operator.startsWith("!");
    this.operator = operator.replace("!", "");
    this.values = values.map((value) => plainText(this.key, value));
    this.compare = COMPARISONS[this.operator];
    this.bounds = this.compare ? this.values.map((text) => numberOf(this.key, text)) : [];
    const intervals = this.values.map((text) => intervalOf(this.key, text));
    this.intervals = this.operator === "=" ? intervals.filter(Boolean) : [];
  }

  // Why the term has no meaning, or null.
  get fault() {
    const { field, key, operator } = this;
    const given = this.values.filter(Boolean);
    const [isMass, isNumber] = [MASS_FIELDS.includes(key), NUMBER_FIELDS.includes(key)];
    if (!key) return "it names no field";
    if (key === "smarts") return "a page cannot search structures. Use --filter in the command";
    if (this.bounds.includes(null)) return `a number must follow ${operator}`;
    if ((isMass || key === "polarity") && operator !== "=") return `${field} takes only = and !=`;
    if (isNumber && operator === "~") return `${field} is a number, so it does not take ~`;
    if (given.length < this.values.length && (operator === "~" || isMass)) {
      return "its value is empty";
    }
    if ((isNumber || isMass) && operator === "=" && this.intervals.length < given.length) {
      return `${field} takes a number, or LOW:HIGH in rising order`;
    }
    if (key === "polarity" && !given.every((text) => ["positive", "negative"].includes(text))) {
      return "polarity is positive or negative";
    }
    const least = key === "loss" ? -LARGEST_MASS : 0;
    if (isMass && this.intervals.some(({ low, high }) => low < least || high > LARGEST_MASS)) {
      return `${field} takes numbers from ${least.toLocaleString("en")} to 1,000,000`;
    }
    return null;
  }

  // Whether a cell fits one of the values, whether or not the term is negated.
  fits(text) {
    const cell = plainText(this.key, text);
    if (this.operator === "~") return this.values.some((value) => cell.includes(value));
    if (this.operator === "=" && this.values.includes(cell)) return true;
    if (this.operator === "=" && this.key === "inchikey") {
      if (this.values.some((value) => value && cell.startsWith(`${value}-`))) return true;
    }
    const number = numberOf(this.key, MEASURED.exec(cell)?.[1] ?? cell);
    if (number === null) return false;
    return (
      this.bounds.some((bound) => this.compare(number, bound)) ||
      this.intervals.some(({ low, high }) => low <= number && number <= high)
    );
  }
}
