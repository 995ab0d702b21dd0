// Rows as CSV for a spreadsheet, by the rules of tables/delimited.py.
const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel does not read UTF-8
const FORMULA = /^ *[=+\-@]/;
const SIGNED_NUMBER = /^[-+](\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

const speltOut = (control) => JSON.stringify(control).slice(1, -1);

function cellOf(value) {
  let text = String(value ?? "").replace(/\p{Cc}/gu, speltOut);
  if (FORMULA.test(text) && !SIGNED_NUMBER.test(text)) text = `'${text}`;
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvOf(keys, rows) {
  const lines = [keys, ...rows.map((row) => keys.map((key) => row[key]))];
  return BYTE_ORDER_MARK + lines.map((cells) => `${cells.map(cellOf).join(",")}\r\n`).join("");
}

// A name that every file system takes.
export function csvName(...parts) {
  const words = parts.join("-").replace(/[^\p{L}\p{N}._]+/gu, "-");
  return `${[...words]
    .slice(0, 100)
    .join("")
    .replace(/^[-.]+|[-.]+$/g, "")}.csv`;
}
