// A study that runs an exported pabbo policy in the browser. Copy this file into your own app,
// with policy.onnx, policy.json, ort.js and ort-wasm-simd-threaded.wasm beside it.

import * as ort from "./ort.js";

const ANSWERS = { a: 1n, b: -1n, tie: 0n, skip: 2n };
const beside = (name) => new URL(name, import.meta.url).href;

export class Study {
  #session;
  #policy;
  #inputs;
  #key;
  #stored;
  #outputs;
  #queue = Promise.resolve();

  /**
   * Opens the study of this name, with the answers that this browser has stored for it.
   * `facts` and `start` say what is known of the person, and `low` and `high` are their limits.
   * Each maps names to values in the space's units. They are stored with the first answer.
   */
  static async open({ name = "study", facts, start, low, high } = {}) {
    ort.env.wasm.numThreads = 1;
    const study = new Study();
    study.#policy = await (await fetch(beside("policy.json"), { cache: "no-cache" })).json();
    const { sha256 } = study.#policy;
    study.#session = await ort.InferenceSession.create(beside(`policy.onnx?${sha256}`));
    study.#key = `pabbo ${sha256} ${name}`;
    const rater = crypto.getRandomValues(new Uint32Array(2)).join("-");
    const before = JSON.parse(localStorage.getItem(study.#key));
    study.#stored = before?.log.length ? before : { rater, facts, start, log: [] };
    // Limits keep a person safe, so those that are given now always hold.
    Object.assign(study.#stored, low && { low }, high && { high });
    await study.#replay();
    return study;
  }

  /** How many duels were answered. */
  get answers() {
    return this.#stored.log.filter(({ answer }) => answer !== "skip").length;
  }

  /** How many duels the policy was trained to ask. It can go on after that. */
  get duels() {
    return this.#policy.duels;
  }

  /** The open duel, as `{a, b}`. It stays the same until it is answered. */
  ask() {
    return { a: this.#option(this.#outputs.a), b: this.#option(this.#outputs.b) };
  }

  /** The best guess so far, which need not have been shown. */
  best() {
    return this.#option(this.#outputs.best);
  }

  /** Answers the open duel with "a", "b", "tie" or "skip". */
  tell(answer) {
    return this.#inTurn(async () => {
      if (!Object.hasOwn(ANSWERS, answer)) {
        throw new Error(`An answer is a, b, tie or skip, not ${answer}.`);
      }
      const state = this.#outputs.next_state.data;
      const duel = [...state.subarray(...this.#policy.duel_in_state)];
      this.#save([...this.#stored.log, { ...this.ask(), duel, answer }]);
      await this.#step(state, answer);
    });
  }

  /** Takes the last answer back, if there is one. */
  undo() {
    return this.#inTurn(() => {
      this.#save(this.#stored.log.slice(0, -1));
      return this.#replay();
    });
  }

  /** The answers as CSV, which `import_csv`, `prior.calibrate` and `pabbo answers` read. */
  csv() {
    const { names } = this.#policy;
    const { rater, facts, start, log } = this.#stored;
    const headed = (prefix, values, some = Object.keys(values ?? {})) =>
      some.map((name) => [`${prefix}.${name}`, values[name]]);
    const row = ({ a, b, answer }) => [
      ...headed("a", a, names),
      ...headed("b", b, names),
      ["answer", answer],
      ["rater", rater],
      ...headed("facts", facts),
      ...headed("start", start, start && names),
    ];
    const rows = log.filter(({ answer }) => answer !== "skip").map(row);
    const heading = row({ a: {}, b: {} }).map(([name]) => name);
    const lines = [heading, ...rows.map((cells) => cells.map(([, value]) => value))];
    return lines.map((cells) => cells.map(cell).join(",") + "\r\n").join("");
  }

  #inTurn(work) {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => {});
    return done;
  }

  #save(log) {
    localStorage.setItem(this.#key, JSON.stringify({ ...this.#stored, log }));
    this.#stored.log = log;
  }

  async #replay() {
    const { facts, start, low, high, log } = this.#stored;
    this.#inputs = {
      start: this.#values(start, NaN),
      low: this.#values(low, -Infinity),
      high: this.#values(high, Infinity),
    };
    const known = positions(this.#policy.fact_names, this.#policy.facts, facts, NaN);
    if (known.length) this.#inputs.facts = tensor(known);
    await this.#step(new Float32Array(this.#policy.state_size), "skip");
    for (const { duel, answer } of log) {
      // The answer was to this duel, even if other limits would now have another asked.
      const state = this.#outputs.next_state.data;
      state.set(duel, this.#policy.duel_in_state[0]);
      await this.#step(state, answer);
    }
  }

  async #step(state, answer) {
    const answers = new ort.Tensor("int64", BigInt64Array.of(ANSWERS[answer]), [1]);
    const inputs = { ...this.#inputs, state: tensor(state), answer: answers };
    this.#outputs = await this.#session.run(inputs);
  }

  #values(given, absent) {
    const { parameters, items, id } = this.#policy.space;
    const all = parameters ?? { ...items, [id]: { options: items[id] } };
    return tensor(positions(this.#policy.names, all, given, absent));
  }

  #option({ data }) {
    const { parameters, items } = this.#policy.space;
    if (data.every(Number.isNaN)) throw new Error("The limits leave no option.");
    if (items) return Object.fromEntries(Object.keys(items).map((n) => [n, items[n][data[0]]]));
    const applying = this.#policy.names.map((name, place) => [name, data[place]]);
    return Object.fromEntries(
      applying.filter(([, x]) => !Number.isNaN(x)).map(([n, x]) => [n, readable(parameters[n], x)]),
    );
  }
}

function tensor(values) {
  return new ort.Tensor("float32", Float32Array.from(values), [1, values.length]);
}

/** A number for each parameter. A choice's is its position. */
function positions(names, parameters, given, absent) {
  for (const name of Object.keys(given ?? {})) {
    if (!Object.hasOwn(parameters, name)) throw new Error(`The policy knows no ${name}.`);
  }
  return names.map((name) => {
    const [value, { options }] = [given?.[name], parameters[name]];
    if (value === undefined || (value === null && !options?.includes(null))) return absent;
    if (options ? !options.includes(value) : typeof value !== "number") {
      throw new Error(`${name} cannot be ${value}.`);
    }
    return options ? options.indexOf(value) : value;
  });
}

/** A value without the noise of float32, so that 0.3 is not 0.30000001. */
function readable({ options, low, high, step }, value) {
  if (options) return options[value];
  const exact = step ? low + step * Math.round((value - low) / step) : value;
  return Math.min(Math.max(Number(exact.toPrecision(step ? 12 : 7)), low), high);
}

/** A text that a spreadsheet would run gets an apostrophe, which pabbo takes off again. */
function cell(value) {
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "string") return String(value ?? "");
  return `"${value.replace(/^('*[=+\-@\t\r])/, "'$1").replaceAll('"', '""')}"`;
}
