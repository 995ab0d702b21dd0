// A table that sorts, filters and downloads. Only one page of rows is in the document at a time.
import { keepState, onReturn, stateOf } from "./address.js";
import { Cells } from "./cells.js";
import { csvName, csvOf } from "./csv.js";
import { button, counted, filled, fixed, html, save } from "./dom.js";
import { filteredRows } from "./filter.js";
import { certaintyList, meaningOf } from "./meanings.js";
import { fileStem } from "./question.js";
import { FilterError } from "./terms.js";

const PAGE_ROWS = 100;
const LONGEST_TEXT = 30; // the letters for which a column asks room
const LEAST_TEXT = 14; // those that it keeps on a narrow screen
const WRAPPED = ["peptide", "composition"]; // whose ends matter as much as their starts
const COLLATOR = new Intl.Collator("en", { numeric: true });

// Empty cells come last in both directions.
function compared(a, b, sign) {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  const areNumbers = typeof a === "number" && typeof b === "number";
  return sign * (areNumbers ? a - b : COLLATOR.compare(a, b));
}

// A table's columns from those of `shown_columns` in page.py.
export const withFormats = (columns) =>
  columns.map(([key, decimals]) => [key, decimals === null ? undefined : fixed(decimals)]);

export class Table {
  // A column is [key] for text, or [key, format] for numbers. A format gets the value and its row.
  // All options may be left out:
  //   id              names the table in the address. By default it is the parent's id.
  //   name            starts the name of the downloaded file.
  //   example         a filter to suggest.
  //   shortcut        {label, filter}, for a button that turns this filter on and off.
  //   meanings        what each column means, by its key.
  //   choose(row)     shows the chosen row, and clear() shows that there is none.
  //   follow(row)     makes the rows links instead: none is chosen, and a click calls this.
  //   arranged(rows, filter)  hears which rows pass the filter, in their order.
  //   peaks(row)      gives a spectrum, whose peaks and fields the filter can then ask for.
  //   wrapped         the keys of the texts that are never cut short.
  //   hidden          the keys of a row that are neither filtered nor downloaded.
  //   groupsAreFiles  shows the column "group" as file names.
  constructor(parent, rows, columns, options = {}) {
    this.rows = rows;
    this.columns = columns;
    this.options = options;
    this.id = options.id ?? (parent.id || "table");
    this.cells = new Cells(rows, columns, options);
    this.picked = null; // the user's last choice, which a filter may hide for a while
    this.chosen = undefined;
    this.meanings = options.meanings ?? {};
    const explained = certaintyList(this.meanings, rows);
    parent.append(this.makeBar(), this.problem, this.makeTable(), explained);
    this.restore();
    onReturn(() => {
      if (this.body.isConnected) this.restore();
      return this.body.isConnected;
    });
  }

  makeBar() {
    const { example, shortcut } = this.options;
    this.problem = html("p", { class: "problem", role: "alert", hidden: "" });
    this.filter = html("input", {
      type: "search",
      "aria-label": "Filter",
      autocapitalize: "off",
      autocomplete: "off",
      spellcheck: "false",
      placeholder: example ? `Filter by text, or as in ${example}` : "Filter",
      input: () => this.update(),
    });
    this.count = html("span", { class: "count", role: "status" });
    this.back = button("Previous page", "‹", () => this.turnTo(this.page - 1));
    this.next = button("Next page", "›", () => this.turnTo(this.page + 1));
    this.saver = button("Download these rows", "CSV", () => this.download());
    const toggle = () => this.filterBy(this.hasShortcutOn() ? "" : shortcut.filter);
    this.shortcut =
      shortcut && html("button", { class: "shortcut", click: toggle }, shortcut.label);
    const paging = html("span", { class: "paging" }, this.count, this.back, this.next, this.saver);
    const controls = [this.filter, this.shortcut ?? "", paging];
    return html("div", { class: "bar table-bar" }, ...controls);
  }

  hasShortcutOn() {
    return this.filter.value === this.options.shortcut.filter;
  }

  makeTable() {
    this.heads = this.columns.map(([key, format]) => {
      const label = key.split(/(?<=_)(?=\w{5,}$)(?<=.{7})/).flatMap((part) => [part, html("wbr")]);
      const title = meaningOf(this.meanings, key) ?? key;
      const sorter = { type: "button", name: key, title, click: () => this.sortBy(key) };
      return html("th", format ? { class: "number" } : {}, html("button", sorter, ...label));
    });
    this.shareWidth();
    this.body = html("tbody", {
      keydown: (event) => this.step(event),
      keyup: () => this.release(),
    });
    const head = html("thead", {}, html("tr", {}, ...this.heads));
    const table = html("table", {}, head, this.body);
    table.classList.toggle("choosable", Boolean(this.options.choose ?? this.options.follow));
    this.scroll = html("div", { class: "scroll" }, table);
    return this.scroll;
  }

  // Numbers take the room that they need, and text columns share the rest by their lengths.
  shareWidth() {
    const first = this.rows.slice(0, PAGE_ROWS);
    const lengths = this.columns.map(([key, format]) => {
      const longest = Math.max(3, ...first.map((row) => this.cells.shown(row, key).length));
      return format ? 0 : 2 + Math.min(longest, LONGEST_TEXT);
    });
    const total = lengths.reduce((a, b) => a + b, 0);
    lengths.forEach((length, at) => {
      if (!length) return;
      this.heads[at].style.width = `${(90 * length) / total}%`;
      this.heads[at].style.minWidth = `${Math.min(length, LEAST_TEXT)}ch`;
    });
  }

  // Takes the filter, the order and the chosen row from the address.
  restore() {
    const sort = stateOf(`${this.id}.sort`) ?? "";
    const key = sort.replace(/^-/, "");
    const isKnown = this.columns.some(([name]) => name === key);
    this.order = isKnown ? { key, sign: sort === key ? 1 : -1 } : null;
    this.filter.value = stateOf(`${this.id}.filter`) ?? "";
    this.picked = this.rows[Number.parseInt(stateOf(`${this.id}.row`), 10)] ?? null;
    this.arrange();
    this.reveal();
  }

  remember(isStep = false) {
    const { id, order, picked } = this;
    const state = {
      [`${id}.filter`]: this.filter.value,
      [`${id}.sort`]: order && (order.sign < 0 ? `-${order.key}` : order.key),
      [`${id}.row`]: picked && this.rows.indexOf(picked),
    };
    keepState(state, isStep);
  }

  update(isStep = false) {
    this.remember(isStep);
    this.arrange();
    this.turnTo(0);
  }

  // Back undoes this.
  filterBy(expression) {
    this.filter.value = expression;
    this.update(true);
  }

  sortBy(key) {
    this.order = { key, sign: this.order?.key === key ? -this.order.sign : 1 };
    this.update();
  }

  // Chooses a row and brings it into sight, even if the filter hid it.
  select(row) {
    if (!this.shown.includes(row)) this.filter.value = "";
    this.picked = row;
    this.remember();
    this.arrange();
    this.reveal();
  }

  arrange() {
    this.problem.textContent = "";
    try {
      this.shown = filteredRows(this.cells, this.filter.value);
    } catch (error) {
      if (!(error instanceof FilterError)) throw error;
      this.shown = [];
      this.problem.textContent = error.message;
    }
    this.problem.hidden = !this.problem.textContent;
    this.shortcut?.setAttribute("aria-pressed", this.hasShortcutOn());
    const { key, sign } = this.order ?? {};
    if (this.order) this.shown.sort((a, b) => compared(a[key] ?? null, b[key] ?? null, sign));
    const direction = sign > 0 ? "ascending" : "descending";
    this.heads.forEach((head, at) => {
      head.setAttribute("aria-sort", this.columns[at][0] === key ? direction : "none");
    });
    this.options.arranged?.(this.shown, this.filter.value);
    const row = this.shown.includes(this.picked) ? this.picked : (this.shown[0] ?? null);
    if (row !== this.chosen) this.show(row);
  }

  show(row) {
    this.chosen = row;
    if (row) this.options.choose?.(row);
    else this.options.clear?.();
  }

  reveal() {
    const at = Math.max(0, this.shown.indexOf(this.chosen));
    this.turnTo(Math.floor(at / PAGE_ROWS));
    const line = this.body.children[at % PAGE_ROWS];
    if (line) this.scroll.scrollTop = line.offsetTop - this.scroll.clientHeight / 2;
  }

  step(event) {
    const { previousSibling, nextSibling } = event.target;
    const lines = { ArrowUp: previousSibling, ArrowDown: nextSibling, Enter: event.target };
    const line = lines[event.key];
    if (!line) return;
    event.preventDefault();
    this.isKeyHeld = event.repeat;
    line.focus();
    if (this.options.choose || event.key === "Enter") line.click();
  }

  // A key that is held would change the address more often than browsers allow.
  release() {
    this.isKeyHeld = false;
    this.remember();
  }

  lineOf(row) {
    const cells = this.columns.map(([key, format]) => {
      const attributes = format ? { class: "number" } : { title: row[key] ?? "" };
      if ((this.options.wrapped ?? WRAPPED).includes(key)) attributes.class = "sequence";
      return html("td", attributes, this.cells.shown(row, key));
    });
    const line = html("tr", {}, ...cells);
    const { choose, follow } = this.options;
    if (follow) return filled(line, { tabindex: 0, click: () => follow(row) }, []);
    if (!choose) return line;
    line.classList.toggle("chosen", row === this.chosen);
    const click = () => {
      this.body.querySelector(".chosen")?.classList.remove("chosen");
      line.classList.add("chosen");
      this.picked = row;
      if (!this.isKeyHeld) this.remember();
      this.show(row);
    };
    return filled(line, { tabindex: 0, click }, []);
  }

  turnTo(page) {
    this.page = page;
    const start = page * PAGE_ROWS;
    const rows = this.shown.slice(start, start + PAGE_ROWS);
    const [stop, total] = [start + rows.length, this.shown.length];
    this.body.replaceChildren(...rows.map((row) => this.lineOf(row)));
    const range = `${counted(start + 1)}–${counted(stop)} of ${counted(total)}`;
    this.count.textContent = total ? range : "No rows";
    this.back.disabled = !start;
    this.next.disabled = stop === total;
    this.saver.disabled = !total;
    this.scroll.scrollTop = 0;
  }

  download() {
    const stem = this.options.name ?? fileStem();
    const name = this.shown.length < this.rows.length ? csvName(stem, "filtered") : csvName(stem);
    save(name, csvOf(this.cells.columns, this.shown), "text/csv;charset=utf-8");
  }
}
