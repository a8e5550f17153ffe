// Runs one parse path in a fresh QuickJS context. The request and the reply are JSON text.
//
// The steps of a request, in the order of the sentence:
//   ["open", rule]            a rule's match begins; `rule` indexes request.rules
//   ["constant", value]       a literal tag, or a builtin's meaning
//   ["script", code, place]   a tag that works on `out` or `$`
//   ["slots", code, place]    a tag in which bare names are keys of the rule's value
//   ["close"]
(function (requestText) {
  const { parse, stringify } = JSON;
  const request = parse(requestText);
  const standardGlobals = new Set(Object.getOwnPropertyNames(globalThis));
  const isObject = (value) => typeof value === "object" && value !== null;
  const hide = (object, key, value) =>
    Object.defineProperty(object, key, { value, writable: true, configurable: true });
  // An `_attributes` that was only read is no content.
  const isContent = (object, key) => key !== "_attributes" || Object.keys(object[key] ?? {}).length > 0;

  // Direct eval inside a suspended generator keeps a tag's `var` for the rule's later tags
  // (SISR section 6.3). A name that is not declared there falls to the proxy, Rule.scope().
  const RULE_BODY = `(function () { with (arguments[0]) return function* (out) {
    yield { get: () => out, set: (value) => { out = value; } };
    for (;;) eval(yield);
  }; })`;

  const matches = [];
  const documents = [];
  let place = null;

  // Each document has a global scope of its own, in which its header tags have run.
  function documentScope(number) {
    if (!documents[number]) {
      const source = request.documents[number];
      place = source.place;
      const lookUp = Function(`${source.header}\n;return function () { return eval(arguments[0]); };`)();
      documents[number] = { lookUp, ruleBody: lookUp(RULE_BODY), strict: source.strict };
    }
    return documents[number];
  }

  class Rule {
    constructor(source, parent) {
      Object.assign(this, source);
      this.variables = { ...parent?.variables, ...source.variables };
      this.document = documentScope(source.document);
      this.children = new Map();
      this.slots = new Map();
      this.scoreDelta = 0;
      this.rules = hide(Object.create(null), "latest", () => this.latest?.value);
      this.metas = hide(Object.create(null), "latest", () => this.latest?.meta);
      hide(this.metas, "current", () => this.meta);
      const rule = this;
      const text = () => request.tokens.slice(rule.start, rule.end).join(" ");
      this.meta = hide({ get text() { return text(); }, score: this.score }, "confidence", this.score);
    }

    begin() {
      if (this.body) return;
      this.initial = {};
      // `out += rules.digit` without `out = ""` first is common, and "[object Object]" is never meant.
      if (!this.document.strict) hide(this.initial, Symbol.toPrimitive, () => this.initial._value ?? "");
      const scope = this.scope();
      this.body = this.document.ruleBody(scope).call(scope, this.initial);
      this.out = this.body.next().value;
      this.body.next();
    }

    run(style, code) {
      this.begin();
      this.style = style;
      this.scripted ||= style === "script";
      const globals = this.document.strict && Object.keys(globalThis).length;
      this.body.next(code);
      if (this.document.strict && Object.keys(globalThis).length > globals) {
        throw new ReferenceError(`${Object.keys(globalThis).pop()} is not declared`);
      }
    }

    isGlobal(name) {
      if (standardGlobals.has(name)) return false;
      try {
        this.document.lookUp(name);
        return true;
      } catch {
        return false;
      }
    }

    scope() {
      return new Proxy({}, {
        has: (_, name) => name !== "eval" && this.has(name),
        get: (_, name) => (typeof name === "string" ? this.get(name) : undefined),
        set: (_, name, value) => (this.set(name, value), true),
        // Nuance's own grammars find a referenced root, whose name they do not know, with `for (i in this)`.
        ownKeys: () => [...new Set(["SWI_vars", ...this.slots.keys(), ...this.children.keys()])],
        getOwnPropertyDescriptor: (_, name) =>
          name === "SWI_vars" || this.slots.has(name) || this.children.has(name)
            ? { value: this.get(name), enumerable: true, configurable: true, writable: true }
            : undefined,
      });
    }

    has(name) {
      if (name === "rules" || name === "meta") return true;
      if (this.document.strict) return this.isGlobal(name);
      if (this.slots.has(name)) return true;
      if (this.isGlobal(name)) return false;
      if (this.style === "slots" || /^(\$|SWI(_|rules$|$))/.test(name)) return true;
      return this.children.has(name) && !standardGlobals.has(name);
    }

    get(name) {
      if (this.slots.has(name)) return this.slots.get(name);
      if (name === "rules") return this.rules;
      if (name === "meta") return this.metas;
      if (this.document.strict) return this.document.lookUp(name);
      if (name.startsWith("$")) return this.draftVariable(name.slice(1));
      if (name === "SWI_vars") return this.variables;
      if (name === "SWI") return this.scope();
      if (name === "SWIrules") return this.nuanceRules();
      if (name === "SWI_literal" || name === "SWI_spoken") return this.meta.text;
      if (this.children.has(name)) return this.children.get(name).asNuanceObject();
      return standardGlobals.has(name) ? this.document.lookUp(name) : undefined;
    }

    set(name, value) {
      if (this.document.strict) throw new TypeError(`a rule's tag may not assign to the global ${name}`);
      if (name === "$") this.out.set(value);
      else this.slots.set(name, value);
    }

    // What follows the first `$` in the SISR drafts, and on LumenVox and Microsoft.
    draftVariable(name) {
      if (name === "") return this.out.get();
      if (name === "$") return this.latest?.value;
      if (name === "$$") return this.latest?.meta;
      if (this.children.has(name)) return this.children.get(name).value;
      if (name === "meta" || name === "recognized") return this.meta;
      return name.endsWith("$") ? this.children.get(name.slice(0, -1))?.meta : undefined;
    }

    nuanceRules() {
      const views = Object.fromEntries([...this.children].map(([name, child]) => [name, child.asNuanceObject()]));
      return hide(views, "latest", () => this.latest?.asNuanceObject());
    }

    // This rule as its parent sees it by bare name: `DIGIT.V`, `CITY.SWI_literal`. The parent may write to it.
    asNuanceObject() {
      if (this.view) return this.view;
      const { value } = this;
      const slots = isObject(value) ? value : {};
      const implied = {
        SWI_literal: this.meta.text,
        SWI_spoken: this.meta.text,
        SWI_meaning: value,
        MEANING: isObject(value) ? undefined : value,
        SWI_disallow: this.vetoed,
        ...this.builtinSlots,
        ...Object.fromEntries(this.slots),
        toJSON: () => (Object.keys(slots).length ? slots : value),
        [Symbol.toPrimitive]: () => (isObject(value) ? this.meta.text : value),
      };
      return (this.view = new Proxy(slots, {
        get: (_, key) => (Object.hasOwn(implied, key) && !Object.hasOwn(slots, key) ? implied[key] : slots[key]),
        has: (_, key) => key in slots || key in implied,
      }));
    }

    adopt(child) {
      this.latest = child;
      this.vetoed ||= child.vetoed;
      this.scoreDelta += child.scoreDelta;
      // Another document's root has no name in SISR, so it never hides a rule that has one.
      if (child.byRoot && this.children.get(child.name)?.byRoot === false) return;
      this.children.set(child.name, child);
      if (child.name !== "latest") this.rules[child.name] = child.value;
      if (child.name !== "latest" && child.name !== "current") this.metas[child.name] = child.meta;
    }

    close() {
      const out = this.out?.get();
      const assigned = this.body && (out !== this.initial || Object.keys(out).some((key) => isContent(out, key)));
      const keys = [...this.slots].filter(([key]) => !/^SWI_(?!meaning$|literal$)/.test(key));
      if (assigned) this.value = out;
      else if (keys.length) this.value = Object.fromEntries(keys);
      else if (this.scripted) this.value = out;
      else this.value = this.fallback === null ? this.meta.text : matches[this.fallback].value;

      const nuanceKey = (key) => this.slots.get(key) ?? (assigned ? out?.[key] : undefined);
      if (nuanceKey("SWI_confidence") !== undefined) {
        throw new Error("a tag cannot set SWI_confidence; use SWI_scoreDelta or SWI_disallow");
      }
      const flags = ["SWI_disallow", "SWI_decoy"].map(nuanceKey).filter((flag) => flag !== undefined);
      if (flags.length) this.vetoed = flags.some((flag) => flag && flag !== "0" && flag !== "false");
      this.scoreDelta = Number(nuanceKey("SWI_scoreDelta") ?? this.scoreDelta) || 0;
    }

    // What the root means. `SWI.SWI_meaning` stands beside what `out` holds, or in place of a plain value.
    result() {
      const { value } = this;
      const SWI_meaning = this.slots.get("SWI_meaning");
      if (SWI_meaning === undefined) return value === undefined ? "undefined" : value;
      return isObject(value) && !Array.isArray(value) ? { ...value, SWI_meaning } : { SWI_meaning };
    }
  }

  function interpret() {
    // On Microsoft every value has a `_value`, plain ones too.
    for (const type of [String, Number, Boolean]) {
      Object.defineProperty(type.prototype, "_value", { get() { return this.valueOf(); } });
    }
    // There, too, every object has `_attributes` without being given one.
    if (!request.documents.some((document) => document.strict)) {
      const own = (object, value) =>
        Reflect.defineProperty(object, "_attributes", { value, writable: true, enumerable: true, configurable: true });
      Object.defineProperty(Object.prototype, "_attributes", {
        get() { return isObject(this) && own(this, {}) ? this._attributes : undefined; },
        set(value) { if (isObject(this)) own(this, value); },
      });
    }
    const open = [];
    for (const [step, content, tagPlace] of request.steps) {
      const rule = open[open.length - 1];
      if (step === "open") {
        open.push((matches[content] = new Rule(request.rules[content], rule)));
      } else if (step === "constant") {
        rule.begin();
        rule.out.set(content);
      } else if (step === "close") {
        open.pop().close();
        open[open.length - 1]?.adopt(rule);
      } else {
        place = tagPlace;
        rule.run(step, content);
      }
    }
    place = null;
    const [root] = matches;
    const scoreDelta = Math.max(-1e9, Math.min(root.scoreDelta, 1e9));
    return root.vetoed ? { vetoed: true } : { meaning: root.result(), ...(scoreDelta ? { scoreDelta } : {}) };
  }

  // Keeps what JSON would lose and SISR section 7 shows: NaN, and an array's gaps and named properties.
  function jsonValue(_, value) {
    if (value === undefined && Array.isArray(this)) return "\0undefined";
    if (typeof value === "bigint" || (typeof value === "number" && value - value !== 0)) return `${value}`;
    const named = Array.isArray(value) && Object.keys(value).some((key) => !/^\d+$/.test(key) && isContent(value, key));
    return named ? { ...value } : value;
  }

  // By eval, as a tag is run. It parses all of the code before it throws at the first statement.
  function syntaxFault(code) {
    try {
      Function("eval(arguments[0])")(`throw 0;${code}`);
    } catch (error) {
      return error === 0 ? null : `${error}`;
    }
  }

  try {
    return stringify(request.check ? { faults: request.check.map(syntaxFault) } : interpret(), jsonValue);
  } catch (error) {
    // QuickJS throws null when it lacks even the memory for an error.
    const exhausted = error === null || `${error}` === "InternalError: out of memory";
    return stringify(exhausted ? { limit: "memory" } : { error: `${error}`.slice(0, 200), place });
  }
})
