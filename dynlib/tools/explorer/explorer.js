// The explorer: its controls, and what it computes when one of them changes.

const CENTRE_STATES = 240; // the last so many states give the orbit's centre
const POINT_GUESSES = 24; // new guesses at fixed points, and as many of the last ones found
const RUNAWAY = 5; // times the start's size; a runaway orbit is shown only so far

class Explorer {
  constructor(model) {
    const spec = model.get("spec");
    const labels = new Map(spec.labels);
    this.model = model;
    this.spec = spec;
    this.label = (name) => labels.get(name);
    this.systemAt = compile(spec);
    this.points = [];
    this.fields = []; // each has an `input`, and a function to `read` the value that it should show
    this.presetButtons = [];
    this.main = spec.triangle ? new Gains(this) : new Diagram(this);
    this.panels = [this.main, new Portrait(this), new Series(this), new Circle(this)];
    this.orbitLine = element("div");
    this.pointLine = element("div");
    this.heldLine = element("div", { class: "dx-held" });
    this.readout = element("div", { class: "dx-readout", role: "status" }, this.orbitLine, this.pointLine);
    this.judging = new Job(() => this.readout.setAttribute("aria-busy", this.judging.busy));
    this.node = this.layOut();
    // JupyterLab would take keys for its shortcuts. It looks at the focused node only.
    for (const control of this.node.querySelectorAll("input, select, button, canvas")) {
      control.dataset.lmSuppressShortcuts = true;
      // After Back, a browser would restore the control's value without telling anyone.
      control.setAttribute("autocomplete", "off");
    }
    this.node.explorer = this; // for scripts, and for the tests
  }

  get values() {
    return this.model.get("values");
  }

  get start() {
    return this.model.get("start");
  }

  get shownIndex() {
    return this.spec.variables.indexOf(this.model.get("variable"));
  }

  /** Set some parameters and perhaps the start, tell Python, and redraw once. */
  change(values, start = null) {
    this.changing = true;
    this.model.set("values", { ...this.values, ...values });
    if (start) this.model.set("start", start);
    this.changing = false;
    this.model.save_changes();
    this.update();
  }

  layOut() {
    const { spec, panels } = this;
    const sliders = spec.sliders.map((slider) => this.slider(slider));
    const startFields = spec.variables.map((name, i) => this.startField(name, i));
    return element(
      "div",
      // The last two classes keep MathJax from reading a title or a name as maths.
      { class: "dynlib-explorer tex2jax_ignore mathjax_ignore" },
      element("div", { class: "dx-title" }, spec.title),
      this.presets(),
      element("div", { class: "dx-sliders" }, ...sliders),
      this.heldLine,
      this.readout,
      element("div", { class: "dx-panels" }, ...panels.map((panel) => panel.node)),
      element("div", { class: "dx-start" }, "Start", ...startFields, this.options()),
      ...panels.map((panel) => panel.note),
      element("div", { class: "dx-equations" }, ...spec.equations.map((text) => element("div", {}, text))),
    );
  }

  presets() {
    const buttonFor = (preset, text) => {
      const onclick = () => {
        this.main.view = null;
        this.change(preset.values, preset.start);
      };
      return element("button", { type: "button", onclick }, text);
    };
    const [opening, ...named] = this.spec.cases;
    this.presetButtons = named.map((preset) => ({ preset, button: buttonFor(preset, preset.name) }));
    const buttons = this.presetButtons.map(({ button }) => button);
    return element("div", { class: "dx-presets" }, ...buttons, buttonFor(opening, "Reset"));
  }

  /** An input that reports each finite number typed or slid to, and drops anything else. */
  input(attributes, read, write) {
    const input = element("input", attributes);
    const commit = () => {
      if (Number.isFinite(input.valueAsNumber)) write(input.valueAsNumber);
      else input.value = read();
    };
    input.addEventListener(attributes.type === "range" ? "input" : "change", commit);
    // JupyterLab cancels Enter, and with it the change event.
    input.addEventListener("keyup", (event) => {
      if (event.key === "Enter") commit();
    });
    this.fields.push({ input, read });
    return input;
  }

  slider({ name, low, high, meaning }) {
    const label = this.label(name);
    const read = () => this.values[name];
    const write = (value) => this.change({ [name]: value });
    const slide = (value) => {
      const atAnEnd = value === low || value === high;
      write(atAnEnd ? value : clamp(rounded(value, [low, high]), low, high));
    };
    return element(
      "div",
      { class: "dx-slider" },
      element("span", {}, label, element("small", {}, meaning ? ` ${meaning}` : "")),
      this.input({ type: "range", min: low, max: high, step: "any", "aria-label": label }, read, slide),
      this.input({ type: "number", step: stepFor(high - low), "aria-label": `Value of ${label}` }, read, write),
    );
  }

  startField(name, i) {
    const read = () => this.start[i];
    const write = (value) => {
      const start = [...this.start];
      start[i] = value;
      this.change({}, start);
    };
    const input = this.input({ type: "number", step: stepFor(Math.abs(read()) || this.spec.units[i]) }, read, write);
    return element("label", {}, this.label(name), input);
  }

  /** The choice of the variable shown, and of whether basins are. */
  options() {
    const set = (name, value) => {
      this.model.set(name, value);
      this.change({});
    };
    const choices = this.spec.variables.map((name) => element("option", { value: name }, this.label(name)));
    this.chooser = element("select", { "aria-label": "Variable shown" }, ...choices);
    this.chooser.addEventListener("change", () => set("variable", this.chooser.value));
    this.basinsBox = element("input", { type: "checkbox" });
    this.basinsBox.addEventListener("change", () => set("basins", this.basinsBox.checked));

    const options = element("div", { class: "dx-options" });
    if (choices.length > 1) options.append(element("label", {}, "Show", this.chooser));
    options.append(element("label", {}, this.basinsBox, "Basins"));
    return options;
  }

  update() {
    if (this.changing) return;
    this.system = this.systemAt(this.values);
    this.space = new Space(this.spec, this.system);
    this.orbit = follow(this.system, this.space, this.start);
    this.shown = this.statesInSight();
    this.findPoints();
    for (const panel of this.panels) panel.update();
    this.updateControls();
    setText(this.pointLine, describePoint(this.focus));
    this.judging.startNow(this.judge());
  }

  /** Say what is known of the orbit at each stage. Most orbits need no pause. */
  *judge() {
    const { orbit } = this;
    const names = this.spec.variables.map(this.label);
    const say = (known) => setText(this.orbitLine, describeOrbit(known, names, this.focus));
    say(isProvisional(orbit) ? { ...orbit, reason: "pending" } : orbit);
    const examined = yield* examine(orbit);
    say(examined);
    say(yield* withPopulations(examined));
  }

  /** The orbit's states, but for those of a runaway that are too far off to see. */
  statesInSight() {
    const { states, escaped } = this.orbit;
    if (!escaped) return states;
    const sight = RUNAWAY * (magnitude(this.start) + 1);
    const firstFar = states.findIndex((x) => magnitude(x) > sight);
    return firstFar < 0 ? states : states.slice(0, firstFar);
  }

  /** Find the fixed `points`, and among them the `focus` that is reported. */
  findPoints() {
    const { spec, start, space, orbit } = this;
    const late = orbit.escaped ? [start] : orbit.states.slice(-CENTRE_STATES);
    const centre = start.map((_, i) => mean(late.map((x) => x[i])));
    const last = late.at(-1);
    const target = spec.triangle?.point ?? start;
    const known = this.points.slice(0, POINT_GUESSES).map(({ state }) => state);
    const fresh = range(POINT_GUESSES).map((k) => guessNumber(k, space, start));
    this.points = fixedPoints(this.system, space, [start, centre, last, target, ...known, ...fresh]);

    const near = orbit.period === 1 ? last : centre;
    const ranked = [...this.points].sort((a, b) => this.rank(a.state, near) - this.rank(b.state, near));
    this.focus = ranked[0];
  }

  /**
   * Lowest for the fixed point to report. That is the control's target, or else the one that the
   * orbit is on, or else the nearest to `centre` of those with the most species.
   */
  rank(state, centre) {
    const target = this.spec.triangle?.point;
    const size = magnitude(state) + magnitude(this.start) || 1;
    const gap = magnitude(this.space.gap(state, target ?? centre)) / size;
    if (target) return gap;
    if (this.orbit.period === 1 && gap < ONE_ROOT) return -1;
    const absentSpecies = state.filter((value) => value === 0).length;
    return absentSpecies + gap / (1 + gap); // the second term is below 1
  }

  updateControls() {
    for (const { input, read } of this.fields) input.value = Number(read().toPrecision(10));
    for (const { button, preset } of this.presetButtons) {
      const pressed = stillHas(this.values, preset.values) && stillHas(this.start, preset.start);
      button.setAttribute("aria-pressed", pressed);
    }
    this.showHeld();
    this.chooser.value = this.model.get("variable");
    this.basinsBox.checked = this.model.get("basins");
  }

  /** List the parameters that have no slider. Those that a preset has changed are in bold. */
  showHeld() {
    const { spec, values } = this;
    const held = spec.parameters.filter((name) => !spec.sliders.some((slider) => slider.name === name));
    const entries = held.map((name) => {
      const isChanged = values[name] !== spec.cases[0].values[name];
      return element(isChanged ? "b" : "span", {}, `${this.label(name)} = ${format(values[name], 7)}`);
    });
    const textOf = (nodes) => [...nodes].map((node) => node.textContent).join();
    if (textOf(entries) !== textOf(this.heldLine.children)) this.heldLine.replaceChildren(...entries);
  }

  stop() {
    this.judging.stop();
    for (const panel of this.panels) {
      for (const job of panel.jobs) job.stop();
    }
  }
}
