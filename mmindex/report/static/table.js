// A table that sorts and filters. Only one page of rows is in the document, so it stays quick.
import { counted, filled, html } from "./dom.js";
import { FilterError, filteredRows } from "./filter.js";

const PAGE_ROWS = 100;

export class Table {
  // A column is [key, format]. Giving a format makes it a column of numbers.
  // `peaks` gives a row's spectrum, whose fragments and fields the filter can then ask for.
  constructor(parent, rows, columns, choose, example, peaks) {
    Object.assign(this, {
      rows,
      columns,
      choose,
      peaks,
      shown: rows,
      page: 0,
      order: null,
      chosen: null,
    });
    this.problem = html("p", { class: "problem", role: "alert", hidden: "" });
    this.filter = html("input", {
      type: "search",
      "aria-label": "Filter",
      placeholder: `Filter by text, or as in ${example}`,
      input: () => this.arrange(),
    });
    this.count = html("span", { class: "count" });
    this.back = html("button", { "aria-label": "Previous page", click: () => this.turn(-1) }, "‹");
    this.next = html("button", { "aria-label": "Next page", click: () => this.turn(1) }, "›");
    // Numbers take the room that they need, and text columns share the rest by their lengths.
    const lengths = columns.map((column) =>
      column[1]
        ? 0
        : 2 +
          Math.min(
            column[0] === "source" ? 12 : 30,
            Math.max(...rows.slice(0, PAGE_ROWS).map((row) => this.text(row, column).length), 3),
          ),
    );
    const total = lengths.reduce((a, b) => a + b);
    this.heads = columns.map(([key, format], at) =>
      html(
        "th",
        format ? { class: "number" } : {},
        html(
          "button",
          { title: key, click: () => this.sortBy(key) },
          ...key.split(/(?<=_)(?=\w{5,}$)(?<=.{7})/).flatMap((part) => [part, html("wbr")]),
        ),
      ),
    );
    lengths.forEach(
      (length, at) => length && (this.heads[at].style.width = `${(90 * length) / total}%`),
    );
    this.body = html("tbody", { keydown: (event) => this.step(event) });
    this.scroll = html(
      "div",
      { class: "scroll" },
      html(
        "table",
        { class: choose && "choosable" },
        html("thead", {}, html("tr", {}, ...this.heads)),
        this.body,
      ),
    );
    parent.append(
      html("div", { class: "bar" }, this.filter, this.count, this.back, this.next),
      this.problem,
      this.scroll,
    );
    this.draw();
    if (choose) this.body.firstChild?.click();
  }

  text(row, [key, format]) {
    return row[key] === null ? "" : (format ?? String)(row[key]);
  }

  get fields() {
    if (this.fieldNames) return this.fieldNames;
    const stored = this.rows.flatMap((row) => this.storedFields(row).map(([key]) => key));
    const hidden = Object.keys(this.rows[0] ?? {}).filter((key) =>
      ["title", "source"].includes(key),
    );
    return (this.fieldNames = [
      ...new Set([...this.columns.map(([key]) => key), ...hidden, ...stored]),
    ]);
  }

  storedFields(row) {
    return this.peaks?.(row)?.fields ?? [];
  }

  cell(row, field) {
    return field in row ? row[field] : this.storedFields(row).find(([key]) => key === field)?.[1];
  }

  shownText(row, field) {
    const column = this.columns.find(([key]) => key === field);
    return column ? this.text(row, column) : String(this.cell(row, field));
  }

  texts(row) {
    return [row.title, ...this.columns.map((column) => this.text(row, column))];
  }

  sortBy(key) {
    this.order = { key, sign: this.order?.key === key ? -this.order.sign : 1 };
    this.heads.forEach((head, at) =>
      head.setAttribute(
        "aria-sort",
        this.columns[at][0] !== key ? "none" : this.order.sign > 0 ? "ascending" : "descending",
      ),
    );
    this.arrange();
  }

  arrange() {
    this.problem.textContent = "";
    try {
      this.shown = filteredRows(this.rows, this.filter.value, this);
    } catch (error) {
      if (!(error instanceof FilterError)) throw error;
      [this.shown, this.problem.textContent] = [[], error.message];
    }
    this.problem.hidden = !this.problem.textContent;
    if (this.order) {
      const { key, sign } = this.order,
        { compare } = new Intl.Collator("en", { numeric: true });
      this.shown.sort(({ [key]: a }, { [key]: b }) =>
        a === null || b === null
          ? (a === null) - (b === null)
          : sign * (typeof a === "string" ? compare(a, b) : a - b),
      );
    }
    this.page = 0;
    this.draw();
  }

  turn(pages) {
    this.page += pages;
    this.draw();
  }

  step(event) {
    const { previousSibling, nextSibling } = event.target;
    const line = { ArrowUp: previousSibling, ArrowDown: nextSibling, Enter: event.target }[
      event.key
    ];
    if (!line) return;
    event.preventDefault();
    line.focus();
    line.click();
  }

  lineOf(row) {
    const line = html(
      "tr",
      { class: row === this.chosen ? "chosen" : undefined },
      ...this.columns.map((column) => {
        const text = this.text(row, column);
        return html(
          "td",
          column[1] ? { class: "number" } : { title: text },
          column[0] === "source" ? text.split("/").at(-1) : text,
        );
      }),
    );
    const click = () => {
      this.body.querySelector(".chosen")?.classList.remove("chosen");
      line.classList.add("chosen");
      this.choose((this.chosen = row));
    };
    return this.choose ? filled(line, { tabindex: 0, click }, []) : line;
  }

  draw() {
    const start = this.page * PAGE_ROWS,
      rows = this.shown.slice(start, start + PAGE_ROWS);
    const stop = start + rows.length,
      total = this.shown.length;
    this.body.replaceChildren(...rows.map((row) => this.lineOf(row)));
    this.count.textContent = total
      ? `${counted(start + 1)}–${counted(stop)} of ${counted(total)}`
      : "No rows";
    this.back.disabled = !start;
    this.next.disabled = stop === total;
    this.scroll.scrollTop = 0;
  }
}
