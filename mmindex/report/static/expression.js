// Reads a filter into its terms, as search/filters/expression.py does.
// A page also takes bare words, and spaces around an operator, as in "rank <= 2".
import { FilterError, Term } from "./terms.js";

// A quote counts only at the start of a word, so 2'-deoxyadenosine needs none.
const QUOTED = `"(?:[^"]|"")*"|'(?:[^']|'')*'`;
const FIELD = new RegExp(String.raw`${QUOTED}|[^\s=!<>~|"'][^\s=!<>~|]*`, "y");
const OPERATOR = /!=|!~|<=|>=|[=<>~]/y;
const SPACED_OPERATOR = new RegExp(String.raw`\s+(?:${OPERATOR.source})\s*`, "y");
const VALUE = new RegExp(String.raw`${QUOTED}|[^\s|"'=<>~][^\s|]*`, "y");
const HOW =
  "write a field, one of = != ~ !~ < <= > >= and a value, as in name=piperine, " +
  "and put a value with spaces in quotes";

export const quoted = (text) => `"${String(text).replaceAll('"', '""')}"`;

// Within quotes, a doubled quote stands for one.
function unquoted(word) {
  const quote = word[0];
  return `"'`.includes(quote) ? word.slice(1, -1).replaceAll(quote + quote, quote) : word;
}

class Reader {
  constructor(text) {
    this.text = text;
    this.at = 0;
    this.start = 0;
  }

  take(pattern) {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0] ?? "";
    this.at += found.length;
    return found;
  }

  get next() {
    return this.text.charAt(this.at).trim();
  }

  refuse(why) {
    this.take(/\S*/y);
    throw new FilterError(`Cannot read ${this.text.slice(this.start, this.at)}: ${why}.`);
  }

  // A Term, or the text of a bare word.
  term() {
    this.start = this.at;
    const field = this.take(FIELD);
    if (!field) this.refuse(this.isAtQuote ? "a quote is not closed" : HOW);
    const operator = this.take(OPERATOR) || this.take(SPACED_OPERATOR).trim();
    if (!operator) return this.next ? this.refuse(HOW) : unquoted(field);
    const values = [this.value(operator)];
    while (this.take(/\|/y)) values.push(this.value("|"));
    if (this.next) this.refuse("a space must follow the closing quote");
    const term = new Term(unquoted(field), operator, values);
    return term.fault ? this.refuse(term.fault) : term;
  }

  value(after) {
    const value = this.take(VALUE);
    if (!value)
      this.refuse(this.isAtQuote ? "a quote is not closed" : `a value must follow ${after}`);
    return unquoted(value);
  }

  get isAtQuote() {
    return /["']/.test(this.next);
  }
}

export function termsOf(expression) {
  const reader = new Reader(expression.trim());
  const terms = [];
  while (reader.next) {
    terms.push(reader.term());
    reader.take(/\s*/y);
  }
  return terms;
}
