// JSON Schema, as OpenAPI has it, in words.

import { element } from "./dom.js";

// `code` is the only Markdown that the descriptions use.
export const prose = (text) => element("p", "", ...text.split("`").map((part, at) => (at % 2 ? element("code", "", part) : part)));

export function resolved(api, { $ref, ...rest }) {
  return { ...($ref && api.components.schemas[$ref.split("/").at(-1)]), ...rest };
}

// An object's fields, and theirs in turn. `within` holds the enclosing objects, as one may hold itself.
export function fieldList(api, schema, marksRequired = true, within = []) {
  const { properties = {}, required = [] } = objectIn(api, schema) ?? {};
  const entries = Object.entries(within.includes(properties) ? {} : properties);
  if (marksRequired) entries.sort(([one], [other]) => required.includes(other) - required.includes(one));
  const fields = entries.map(([name, each]) => {
    const field = resolved(api, each);
    const need = marksRequired && required.includes(name) ? [" ", element("strong", "", "required")] : [];
    const usual = field.default === undefined || field.default === null ? "" : `; ${field.default} by default`;
    const inner = fieldList(api, field, marksRequired, [...within, properties]);
    const about = element("dd", "", element("p", "quiet", typeOf(api, field) + usual), prose(field.description ?? ""));
    return element("div", "", element("dt", "", element("code", "", name), ...need), about, inner);
  });
  return element("dl", "fields", ...fields);
}

function objectIn(api, schema) {
  const found = resolved(api, schema);
  if (found.properties) return found;
  return (found.anyOf ?? (found.items ? [found.items] : [])).map((each) => objectIn(api, each)).find(Boolean);
}

function typeOf(api, schema) {
  const { anyOf, enum: values, const: only, type = "", format, items, minimum, maximum, maxLength, maxItems } = resolved(api, schema);
  if (anyOf) return anyOf.map((each) => typeOf(api, each)).join(", or ");
  if (values || only !== undefined) return (values ?? [only]).join(" | ");
  if (items) return `list of ${typeOf(api, items) || "values"}${maxItems ? `, up to ${maxItems}` : ""}`;
  const from = minimum === undefined ? "" : ` from ${minimum}`;
  const to = maximum === undefined ? "" : ` ${from ? "to" : "up to"} ${maximum}`;
  return (format === "binary" ? "file" : type) + from + to + (maxLength ? ` of up to ${maxLength} characters` : "");
}
