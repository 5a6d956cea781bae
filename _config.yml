title: Bifurcations and Chaos Control in Population Maps
author: the dynlib-book project
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", _build, dist, dynlib, tests, benchmarks, README.md]

execute:
  # book/_ext/runs.py runs the notebooks, side by side. Jupyter Book would run one at a time,
  # and its cache would not notice a change in dynlib.
  execute_notebooks: "off"
  stderr_output: error

parse:
  myst_enable_extensions: [dollarmath, amsmath]

sphinx:
  recursive_update: true
  local_extensions:
    _ext.book_build: book
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  config:
    nb_render_markdown_format: myst
    # A built page has no kernel, so explorers are shown by their HTML form.
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides:
      - [html, application/vnd.jupyter.widget-view+json, null]
    myst_heading_anchors: 3
    myst_heading_slug_func: _ext.book_build.jupyterlab_anchor
    default_role: code
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_use_ivar: true
    napoleon_attr_annotations: false
    add_module_names: false
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_context: {default_mode: light}
    html_theme_options:
      navbar_persistent: []
      launch_buttons: {}
