// The two ways in: `render` for a widget, and `mount` for a page with no kernel.

/** Show an explorer of the widget's `model` in `el`. The function that it gives ends it. */
function render({ model, el }) {
  const explorer = new Explorer(model);
  el.replaceChildren(explorer.node);
  if (model.get("identity")) {
    const standIn = `[data-stands-in-for="${CSS.escape(model.get("identity"))}"]`;
    el.append(element("style", {}, `${standIn}, .jp-OutputArea-child:has(> * > ${standIn}) { display: none; }`));
  }
  for (const name of ["values", "start", "variable", "basins"]) {
    model.on(`change:${name}`, () => explorer.update());
  }
  const stopWatching = watchAppearance(explorer.node, () => explorer.update());
  return () => {
    stopWatching();
    explorer.stop();
  };
}

/**
 * Call `redraw` when `node` first shows, for a new width, and for a change of theme by the book,
 * JupyterLab or the system. The function that it gives stops this.
 */
function watchAppearance(node, redraw) {
  let before = null;
  const check = () => {
    const now = [node.clientWidth, devicePixelRatio, getComputedStyle(node).color].join();
    if (now !== before) redraw();
    before = now;
  };
  const sizes = new ResizeObserver(check);
  sizes.observe(node);
  const themes = new MutationObserver(check);
  themes.observe(document.documentElement, { attributes: true });
  themes.observe(document.body, { attributes: true });
  // JupyterLab names its new theme first, and the colours change when the style sheet has loaded.
  document.addEventListener("load", check, true);
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  scheme.addEventListener("change", check);
  return () => {
    sizes.disconnect();
    themes.disconnect();
    document.removeEventListener("load", check, true);
    scheme.removeEventListener("change", check);
  };
}

/**
 * Run without a kernel, against a stand-in for the widget's model, in the first place in `output`
 * that is vacant. It need not stand beside the script: VS Code runs a copy, at the output's end.
 */
function mount(output, state) {
  const el = output.querySelector("[data-vacant]");
  el.removeAttribute("data-vacant");
  const model = {
    get(name) {
      return state[name];
    },
    set(name, value) {
      state[name] = value;
    },
    on() {},
    save_changes() {},
  };
  let stop = null;
  // While a widget that is alive hides this form, the form is empty.
  const refresh = () => {
    const hidden = getComputedStyle(el).display === "none";
    if (hidden) {
      if (stop) stop();
      stop = null;
      el.replaceChildren();
    } else if (!stop) {
      stop = render({ model, el });
    }
  };
  refresh();
  new ResizeObserver(() => requestAnimationFrame(refresh)).observe(el);
}
