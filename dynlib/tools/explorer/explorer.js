// The explorer: its controls, its readout, and its link to the widget's model.

// What the readout says of an orbit with no verdict, by its reason. `what` is the cycle that it is on.
const DOUBTS = {
  parked: (what) => `The orbit rests on an unstable ${what}.`,
  marginal: (what) => `The orbit rests on a neutral ${what}.`,
  lingers: () => "Undecided: the orbit lingers near an unstable state, and may yet leave.",
  extinct: () => "Undecided: a variable underflowed to zero, but would grow again.",
  axis: () => "Undecided: the orbit lies on an invariant axis that may repel.",
  growing: () => "No period yet: the orbit is still spreading.",
  settling: () => "No period yet: the orbit is still settling.",
  neutral: () => "No period shows, nor evidence of a smooth curve.",
  unclear: () => "No period shows, and the exponent is too unsteady to tell.",
};

class Explorer {
  constructor(model) {
    this.model = model;
    this.spec = model.get("spec");
    const labels = new Map(this.spec.labels);
    this.label = (name) => labels.get(name);
    this.systemAt = compile(this.spec);
    this.points = [];
    this.fields = []; // pairs of an input and a function that gives its value
    this.main = this.spec.triangle ? new Gains(this) : new Diagram(this);
    this.panels = [this.main, new Portrait(this), new Series(this), new Circle(this)];
    this.readout = element("div", { class: "dx-readout", role: "status" });
    this.node = element(
      "div",
      // The last two classes keep MathJax from reading a title or a name as maths.
      { class: "dynlib-explorer tex2jax_ignore mathjax_ignore" },
      element("div", { class: "dx-title" }, this.spec.title),
      this.presets(),
      element("div", { class: "dx-sliders" }, ...this.spec.sliders.map((s) => this.slider(s))),
      this.readout,
      element("div", { class: "dx-panels" }, ...this.panels.map((panel) => panel.node)),
      element("div", { class: "dx-start" }, "Start", ...this.spec.variables.map((x, i) => this.startField(x, i)), this.options()),
      ...this.panels.map((panel) => panel.note),
    );
    // JupyterLab would take keys for its shortcuts. It looks at the focused node only.
    for (const control of this.node.querySelectorAll("input, select, button, canvas")) {
      control.dataset.lmSuppressShortcuts = true;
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

  change(values, start = null) {
    this.changing = true;
    this.model.set("values", { ...this.values, ...values });
    if (start) this.model.set("start", start);
    this.changing = false;
    this.model.save_changes();
    this.update();
  }

  presets() {
    const [opening, ...named] = this.spec.cases;
    this.buttons = [...named, opening].map((preset) => {
      const onclick = () => {
        this.main.view = null;
        this.change(preset.values, preset.start);
      };
      const text = preset === opening ? "Reset" : preset.name;
      return [element("button", { type: "button", onclick }, text), preset];
    });
    return element("div", { class: "dx-presets" }, ...this.buttons.map(([button]) => button));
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
    input.addEventListener("keyup", (event) => event.key === "Enter" && commit());
    this.fields.push([input, read]);
    return input;
  }

  slider({ name, low, high }) {
    const read = () => this.values[name];
    const write = (value) => this.change({ [name]: value });
    const slide = (v) => write(v === low || v === high ? v : rounded(v, [low, high]));
    const label = this.label(name);
    return element(
      "div",
      { class: "dx-slider" },
      element("span", {}, label),
      this.input({ type: "range", min: low, max: high, step: "any", "aria-label": label }, read, slide),
      this.input({ type: "number", step: "any", "aria-label": `Value of ${label}` }, read, write),
    );
  }

  startField(name, i) {
    const write = (value) => this.change({}, this.start.map((v, k) => (k === i ? value : v)));
    const input = this.input({ type: "number", step: "any" }, () => this.start[i], write);
    return element("label", {}, this.label(name), input);
  }

  /** The choice of the variable shown, and of whether basins are. */
  options() {
    const set = (name, value) => {
      this.model.set(name, value);
      this.change({});
    };
    const choices = this.spec.variables.map((x) => element("option", { value: x }, this.label(x)));
    this.chooser = element("select", { "aria-label": "Variable shown", onchange: () => set("variable", this.chooser.value) }, ...choices);
    this.tick = element("input", { type: "checkbox", onchange: () => set("basins", this.tick.checked) });
    const shown = choices.length > 1 ? [element("label", {}, "Show", this.chooser)] : [];
    return element("div", { class: "dx-options" }, ...shown, element("label", {}, this.tick, "Basins"));
  }

  update() {
    if (this.changing) return;
    const { spec, start, values } = this;
    this.system = this.systemAt(values);
    const space = (this.space = new Space(spec, this.system));
    const { states, escaped } = (this.orbit = follow(this.system, space, start));
    // A runaway orbit is shown only while it is near enough to see.
    const far = escaped ? states.findIndex((x) => magnitude(x) > 5 * (magnitude(start) + 1)) : -1;
    this.shown = far < 0 ? states : states.slice(0, far);
    const late = escaped ? [start] : states.slice(-240);
    const centre = start.map((_, i) => late.reduce((sum, x) => sum + x[i], 0) / late.length);
    const hints = [start, centre, late.at(-1), spec.triangle?.point ?? start, ...this.points.slice(0, 24).map((point) => point.state)];
    this.points = fixedPoints(this.system, space, [...hints, ...range(24).map((k) => guess(space, start, k))]);
    this.focus = this.chooseFocus(this.orbit.period === 1 ? late.at(-1) : centre);
    for (const panel of this.panels) panel.update();
    for (const [input, read] of this.fields) input.value = Number(read().toPrecision(10));
    for (const [button, preset] of this.buttons.slice(0, -1)) {
      button.setAttribute("aria-pressed", holds(preset.values, values) && holds(preset.start, start));
    }
    [this.chooser.value, this.tick.checked] = [this.model.get("variable"), this.model.get("basins")];
    const lines = [this.describeOrbit(), this.describeFocus()];
    this.readout.replaceChildren(...lines.map((line) => element("div", {}, line)));
  }

  /** The fixed point to report: the control's target, or the fullest one near the orbit. */
  chooseFocus(centre) {
    const target = this.spec.triangle?.point;
    const rank = ({ state }) => {
      const gap = magnitude(this.space.gap(state, target ?? centre)) / (magnitude(state) + magnitude(this.start) || 1);
      if (target) return gap;
      if (this.orbit.period === 1 && gap < 1e-6) return -1;
      return state.filter((v) => v === 0).length + gap / (1 + gap);
    };
    return [...this.points].sort((a, b) => rank(a) - rank(b))[0];
  }

  describeOrbit() {
    const { kind, reason, states, period, exponent, lost, sank } = this.orbit;
    if (kind === "escaped") return `The orbit escapes at step ${states.length}.`;
    const what = period > 1 ? `cycle of period ${period}` : "fixed point (period 1)";
    const verdicts = { chaos: `The orbit shows chaos over ${states.length - 1} steps.`, "invariant curve": "The orbit fills an invariant curve." };
    const ending = reason ? DOUBTS[reason](what) : (verdicts[kind] ?? `The orbit settles on a ${what}.`);
    const rate = Number.isNaN(exponent) ? "undefined" : exponent < LOG_TINY / 2 ? "−∞" : format(Number(exponent.toFixed(3)));
    const note = lost && reason !== "extinct" ? " A variable underflowed." : sank ? " Values below 1e−300 go on in logarithms." : "";
    return `${ending} Largest exponent: ${rate}.${note}`;
  }

  describeFocus() {
    if (!this.focus) return "No fixed point was found in the domain.";
    const { state, multipliers, radius } = this.focus;
    const shown = multipliers
      .map(([re, im]) => [re, Math.abs(im) < 1e-7 ? 0 : im]) // rounding splits a double multiplier
      .filter(([, im]) => im >= 0)
      .map(([re, im]) => format(Number(re.toFixed(6))) + (im ? ` ± ${format(im)}i` : ""));
    const verdict = Math.abs(radius - 1) < 1e-7 ? "marginal" : radius < 1 ? "stable" : "unstable";
    const where = state.map((v) => format(v)).join(", ");
    return `Fixed point (${where}) is ${verdict}: λ = ${shown.join(", ")}; largest |λ| = ${format(Number(radius.toFixed(6)))}.`;
  }
}

function render({ model, el }) {
  const explorer = new Explorer(model);
  const update = () => explorer.update();
  el.replaceChildren(explorer.node);
  if (model.get("identity")) {
    const form = `[data-stands-in-for="${CSS.escape(model.get("identity"))}"]`;
    el.append(element("style", {}, `${form}, .jp-OutputArea-child:has(> * > ${form}) { display: none; }`));
  }
  for (const name of ["values", "start", "variable", "basins"]) model.on(`change:${name}`, update);
  // Redraw for a new width, and for a change of theme by the book, JupyterLab or the system.
  let look;
  const restyle = () => {
    const now = [explorer.node.clientWidth, devicePixelRatio, getComputedStyle(explorer.node).color].join();
    if (now !== look) update();
    look = now;
  };
  const observers = [new ResizeObserver(restyle), new MutationObserver(restyle)];
  observers[0].observe(explorer.node);
  for (const node of [document.documentElement, document.body]) {
    observers[1].observe(node, { attributes: true });
  }
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  scheme.addEventListener("change", restyle);
  return () => {
    observers.forEach((observer) => observer.disconnect());
    scheme.removeEventListener("change", restyle);
    for (const panel of explorer.panels) panel.jobs.forEach((job) => job.stop());
  };
}

/** Run without a kernel, against a stand-in for the widget's model. */
function mount(el, state) {
  const model = { get: (key) => state[key], set: (key, v) => (state[key] = v), on() {}, save_changes() {} };
  let stop;
  // While a widget that is alive hides this form, the form is empty.
  const refresh = () => {
    if (getComputedStyle(el).display !== "none") return void (stop ??= render({ model, el }));
    stop = stop?.();
    el.replaceChildren();
  };
  refresh();
  new ResizeObserver(() => requestAnimationFrame(refresh)).observe(el);
}
