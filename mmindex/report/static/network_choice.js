// A list to choose from, whose choice the address keeps under `key`.
import { keepState, stateOf } from "./address.js";
import { html } from "./dom.js";

export function choice(title, key, names, usual, changed) {
  const change = () => {
    keepState({ [key]: list.value === usual ? null : list.value });
    changed();
  };
  const options = names.map((name) => html("option", { value: name }, name));
  const list = html("select", { name: key, autocomplete: "off", change }, ...options);
  list.value = names.includes(stateOf(key)) ? stateOf(key) : usual;
  return { label: html("label", {}, title, list), value: () => list.value };
}
