// The form for a builtin grammar. The URI is what counts: the fields read it, and write to it.

import { request } from "./api.js";
import { byId, element } from "./dom.js";
import { BUILTINS } from "./examples.js";

const uri = byId("uri");
const DTMF = /^\s*builtin:\/*dtmf\//i;
const languageNames = new Intl.DisplayNames("en", { type: "language" });
const languages = await request("console/languages.json").catch(() => []);

let fields = [];

export const defaultUri = (type) => `builtin:${type === "transcribe" ? "speech" : "grammar"}/${type}`;

export function showBuiltin(type, address) {
  const { key, parameters } = BUILTINS[type];
  const tags = Object.fromEntries(languages.map((tag) => [tag, languageNames.of(tag)]));
  fields = [
    ...(key ? [modeField()] : []),
    parameterField("language", "Language", select({ "": "The default", ...tags })),
    ...Object.entries(parameters).map(([name, label]) => parameterField(name, label, element("input"))),
  ];
  for (const { control, write } of fields) {
    control.addEventListener("input", () => {
      uri.value = write(control.value.trim());
      uri.dispatchEvent(new Event("input"));
    });
  }
  byId("parameters").replaceChildren(...fields.map(({ label, control }) => element("label", "field", element("span", "", label), control)));
  uri.value = address;
  fillFields();
}

export function builtinHint(type) {
  if (DTMF.test(uri.value)) return BUILTINS[type].key ? `Type DTMF digits, such as “${BUILTINS[type].key}”.` : "";
  return /^(en\b|$)/i.test(valueOf("language")) ? `Try “${BUILTINS[type].say}”.` : "";
}

const select = (options) => element("select", "", ...Object.entries(options).map(([value, title]) => new Option(title, value)));

const pairs = () => uri.value.split(/[?;&]/).slice(1).filter(Boolean);
const valueOf = (name) => pairs().find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1) ?? "";

function modeField() {
  return {
    label: "Takes",
    control: select({ grammar: "Speech", dtmf: "DTMF digits" }),
    read: () => (DTMF.test(uri.value) ? "dtmf" : "grammar"),
    write: (family) => uri.value.replace(/^\s*builtin:\/*(\w+\/)?/i, `builtin:${family}/`),
  };
}

function parameterField(name, label, control) {
  const write = (value) => {
    const others = pairs().filter((pair) => !pair.startsWith(`${name}=`));
    const query = [...others, ...(value ? [`${name}=${value}`] : [])].join(";");
    return uri.value.split(/[?;&]/)[0] + (query && `?${query}`);
  };
  return { label, control, read: () => valueOf(name), write };
}

function fillFields() {
  for (const { control, read } of fields) {
    if (control === document.activeElement) continue;
    const value = read();
    if (control.options && ![...control.options].some((option) => option.value === value)) control.add(new Option(value));
    control.value = value;
  }
}

uri.addEventListener("input", fillFields);
