// The API page: what /openapi.json says, a card to a route.

import { ROOT, request, respond } from "./api.js";
import { button, byId, element, link } from "./dom.js";
import { showMasthead } from "./masthead.js";
import { fieldList, prose, resolved } from "./schema.js";
import { server } from "./server.js";

const MULTIPART = "multipart/form-data";

let isShown = false;

async function load() {
  try {
    show(await request("openapi.json"));
  } catch (error) {
    byId("routes").replaceChildren(element("p", "card", error.status === 401 ? "The routes are shown once you give the token." : error.message));
  }
}

function show(api) {
  const routes = Object.entries(api.paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => [method.toUpperCase(), path, route(api, method, path, operation)]),
  );
  const sockets = Object.entries(api["x-websockets"] ?? {}).map(([path, socket]) => ["WebSocket", path, webSocket(api, socket)]);
  const first = routes.findIndex(([method]) => method === "POST"); // Those before it only monitor.
  const all = [...routes.slice(first), ...sockets, ...routes.slice(0, first)];
  const idOf = (method, path) => `${method}${path}`.toLowerCase().replace(/\W+/g, "-");
  const title = (method, path) => [element("span", "method", method), " ", element("code", "", path)];
  byId("contents").replaceChildren(...all.map(([method, path]) => link(`#${idOf(method, path)}`, ...title(method, path))));
  byId("contents").hidden = false;
  const cards = all.map(([method, path, parts]) =>
    Object.assign(element("section", "card", element("h2", "", ...title(method, path)), ...parts), { id: idOf(method, path) }),
  );
  byId("routes").replaceChildren(introduction(api), ...cards);
  byId(location.hash.slice(1))?.scrollIntoView();
  isShown = true;
}

function introduction({ info, security }) {
  const token = security ? "Send `Authorization: Bearer TOKEN`, with the server's `http.token`." : "This server needs no token.";
  const heading = element("div", "heading", element("h2", "", `${info.title} ${info.version}`), element("span", "spacer"));
  heading.append(button("Save openapi.json", save, "small"));
  return element("section", "card", heading, prose(`${info.description} ${token}`));
}

// A plain link could not carry the token.
async function save() {
  const href = URL.createObjectURL(await (await respond("openapi.json")).blob());
  Object.assign(link(href), { download: "openapi.json" }).click();
  URL.revokeObjectURL(href);
}

function route(api, method, path, operation) {
  const { description = "", parameters = [], requestBody, responses } = operation;
  const parts = [prose(description), element("pre", "curl", ...curl(api, method, path, operation).flatMap(unbroken).slice(1))];
  const bodies = Object.entries(requestBody?.content ?? {}).map(([type, { schema }]) => [type, resolved(api, schema)]);
  const forms = bodies.filter(([, schema]) => schema.properties);
  const files = bodies.filter(([, schema]) => !schema.properties);
  const typesOf = (list) => list.map(([type]) => type).join(" or ");
  if (forms.length) parts.push(block(`Fields, as ${typesOf(forms)}`, fieldList(api, forms[0][1])));
  if (files.length) parts.push(block(`${forms.length ? "Or the" : "The"} body, as ${typesOf(files)}`, prose(files[0][1].description ?? "")));
  for (const place of ["path", "query"]) {
    const own = parameters.filter((each) => each.in === place && !forms[0]?.[1].properties[each.name]);
    const properties = Object.fromEntries(own.map(({ name, schema, description }) => [name, { description, ...schema }]));
    const required = own.filter((each) => each.required).map(({ name }) => name);
    if (own.length) parts.push(block(`In the ${place}`, fieldList(api, { properties, required })));
  }
  return [...parts, block("Responses", ...Object.entries(responses).map(([status, each]) => response(api, status, each)))];
}

const unbroken = (words) => [" ", element("span", "", words)];
const block = (title, ...children) => element("div", "", element("h3", "", title), ...children);

function response(api, status, { description, content = {} }) {
  const badge = element("span", status < 300 ? "badge good" : "badge", status);
  const fields = fieldList(api, content["application/json"]?.schema ?? {}, false);
  const types = element("p", "quiet", Object.keys(content).join(", ") || "No body");
  return element("details", "response", element("summary", "", badge, " ", ...prose(description).childNodes), types, fields);
}

function webSocket(api, { description, start, events }) {
  const properties = Object.fromEntries(Object.entries(events ?? {}).map(([name, text]) => [name, { description: text }]));
  return [
    prose(description),
    ...(start ? [block("The start message, in JSON", fieldList(api, start))] : []),
    ...(events ? [block("Events from the server, by their type", fieldList(api, { properties }))] : []),
  ];
}

// With the fields that are required, each as its example.
function curl(api, method, path, { requestBody, security = api.security ?? [] }) {
  const words = security.length ? ['-H "Authorization: Bearer $TOKEN"'] : [];
  const content = requestBody?.content ?? {};
  const [type] = MULTIPART in content ? [MULTIPART] : Object.keys(content);
  const schema = resolved(api, content[type]?.schema ?? {});
  const fields = (schema.required ?? []).map((name) => [name, resolved(api, schema.properties[name])]);
  const example = (name, field) => (field.items ?? field).examples?.[0] ?? field.enum?.[0] ?? name.toUpperCase();
  if (method !== (type ? "post" : "get")) words.push(`-X ${method.toUpperCase()}`);
  if (type === MULTIPART) {
    words.push(...fields.map(([name, field]) => `-F ${quoted(`${name}=${field.format === "binary" ? "@call.wav" : example(name, field)}`)}`));
  } else if (schema.properties) {
    const members = Object.fromEntries(fields.map(([name, field]) => [name, field.items ? [example(name, field)] : example(name, field)]));
    words.push(`-H ${quoted(`Content-Type: ${type}`)}`, `-d ${quoted(JSON.stringify(members))}`);
  } else if (type) {
    words.push(`--data-binary @${example("file", schema)}`);
  }
  return ["curl", ...words, quoted(ROOT + path.slice(1).replace(/\{(\w+)\}/g, (_, name) => name.toUpperCase()))];
}

const quoted = (word) => (/^[\w@=:/.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

showMasthead("API");
server.addEventListener("status", ({ detail }) => detail.calls && !isShown && load());
load();
