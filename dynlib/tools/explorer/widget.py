"""The explorer as an ipywidget, and as HTML that needs no kernel."""

import html
import json
import re
import uuid
from os import PathLike
from pathlib import Path
from typing import Any

import anywidget
import traitlets
from IPython.display import display

from ...maps.checks import known_name, switch
from ...maps.map import Map, as_state, swept_to
from ...maps.spelling import printable
from .rules import RULES

_FOLDER = Path(__file__).parent
# The scripts share one scope, in this order, so that no build step is needed.
_SCRIPT_FILES = [
    *("numbers", "system", "space", "algebra", "points", "branches"),
    *("walker", "exponents", "ahead", "orbits"),
    *("criteria", "recurrence", "attraction", "residents", "basins"),
    *("page", "canvas", "diagram", "portrait", "panels", "readout", "explorer", "mount"),
]
# A block comment must open its line, and a line comment must open it or follow a space.
_COMMENT = re.compile(r"^ */\*(?s:.*?)\*/|(?:^| )//.*", re.MULTILINE)


def _source(file: str) -> str:
    """A script or style sheet without its indentation and comments, as each output has a copy."""
    text = _COMMENT.sub("", (_FOLDER / file).read_text(encoding="utf-8"))
    lines = [line.strip() for line in text.splitlines()]
    return "\n".join(line for line in lines if line)


_SCRIPT = f"const RULES = {json.dumps(RULES)};\n"
_SCRIPT += "\n".join(_source(f"{name}.js") for name in _SCRIPT_FILES)
_STYLE_SHEET = _source("explorer.css")
_SYNCED_TRAITS = ("spec", "values", "start", "variable", "basins")


class Explorer(anywidget.AnyWidget):
    """The result of `explore`.

    Attributes:
        values: Every parameter's current value. Assign a dictionary to move some of the sliders.
        start: The current start. It can be assigned too, as can the next two.
        variable: The variable that the orbit diagram and the time series show.
        basins: Whether the phase portrait is tinted by basin.
    """

    _esm = _SCRIPT + "\nexport default { render };"
    _css = _STYLE_SHEET
    spec: Any = traitlets.Dict().tag(sync=True)
    values: Any = traitlets.Dict().tag(sync=True)
    start: Any = traitlets.Any().tag(sync=True)
    variable: Any = traitlets.Any().tag(sync=True)
    basins: Any = traitlets.Any(False).tag(sync=True)
    identity: Any = traitlets.Unicode().tag(sync=True)  # by which the widget finds its HTML form

    def __init__(self, m: Map, **traits: Any) -> None:
        self._map = m
        super().__init__(identity=uuid.uuid4().hex, **traits)

    @traitlets.validate("values")
    def _check_values(self, proposal: Any) -> dict[str, float]:
        self._map = swept_to(self._map, proposal["value"])
        return dict(self._map.params)

    @traitlets.validate("start")
    def _check_start(self, proposal: Any) -> list[float]:
        return as_state(self._map, proposal["value"], "The start").tolist()

    @traitlets.validate("variable")
    def _check_variable(self, proposal: Any) -> str:
        return known_name(proposal["value"], self._map.variables, "variable")

    @traitlets.validate("basins")
    def _check_basins(self, proposal: Any) -> bool:
        return switch(proposal["value"], "basins")

    @property
    def map(self) -> Map:
        """The map at the current slider values."""
        return self._map

    def _html(self, attributes: str = "") -> str:
        state = json.dumps({name: getattr(self, name) for name in _SYNCED_TRAITS})
        state = state.replace("<", "\\u003c")  # lest a title close the script
        return (
            f"<style>{_STYLE_SHEET}</style><div data-vacant {attributes}>"
            "The explorer needs JavaScript and, in Jupyter, a trusted notebook.</div>"
            f'<script>(() => {{ "use strict";\n{_SCRIPT}\n'
            f"mount(document.currentScript.parentElement, {state}); }})();</script>"
        )

    def _widget_bundle(self, **kwargs: Any) -> Any:
        """The data and metadata by which a notebook shows the live widget."""
        bundle = super()._repr_mimebundle_(**kwargs)
        return ({}, {}) if bundle is None else bundle

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        data, metadata = self._widget_bundle(**kwargs)
        return {**data, "text/plain": repr(self), "text/html": self._html()}, metadata

    def _ipython_display_(self) -> None:
        """Show the widget, then its HTML form, which stays hidden while the widget is alive.

        They are two outputs because JupyterLab shows one form of each, and never falls back.
        """
        data, metadata = self._widget_bundle()  # Colab finds its widget manager in the metadata
        form = self._html(f'data-stands-in-for="{self.identity}"')
        display(
            {**data, "text/plain": "", "text/html": "<span></span>"}, metadata=metadata, raw=True
        )
        display({"text/plain": repr(self), "text/html": form}, raw=True)

    def __repr__(self) -> str:
        return printable(f"Explorer({self.map!r}, start={self.start})")

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the explorer, as it now stands, to one HTML file that needs nothing else."""
        title = html.escape(self.spec["title"] or "Explorer")
        page = (
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            '<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">'
            '<body style="max-width:60rem;margin:1rem auto;padding:0 .5rem;font-family:sans-serif">'
            f"{self._html()}</body></html>"
        )
        Path(path).write_text(page, encoding="utf-8")
        return Path(path)
