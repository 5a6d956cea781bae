"""What the chapters share: typesetting, algebraic checks, and the record of their claims."""

import hashlib
import pickle
import tempfile
from pathlib import Path

import nbformat
import sympy as sp
from IPython.display import Math
from nbclient import NotebookClient

import dynlib as dl

CHAPTERS = Path(__file__).parent
RECORDS = CHAPTERS.parents[1] / "_build" / "claims"


def show(equations: dict[str, sp.Basic]) -> Math:
    """Typeset {left-hand side in LaTeX: expression}, one equation a line."""
    lines = (f"{left} &= {sp.latex(right)}" for left, right in equations.items())
    return Math(r"\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}")


def same(a: sp.Basic | list[sp.Basic], b: sp.Basic | list[sp.Basic]) -> bool:
    """Whether two expressions, or two lists or matrices of them, are equal for all values."""
    left, right = (
        list(x) if isinstance(x, list | tuple | sp.MatrixBase) else [x] for x in (a, b)
    )
    gaps = [sp.sympify(p) - q for p, q in zip(left, right, strict=True)]
    return all(
        sp.expand(sp.numer(sp.together(gap))) == 0 or sp.simplify(gap) == 0
        for gap in gaps
    )


def value(expr: sp.Basic, m: dl.Map) -> float:
    """An expression in the parameters of `m`, at their values. Symbols are matched by name."""
    return float(expr.subs({s: m.params[s.name] for s in expr.free_symbols}))


def _record_of(chapter: str) -> Path:
    """The record's name holds a hash of all that the chapter's results depend on."""
    sources = [CHAPTERS / f"{chapter}.ipynb", *sorted(CHAPTERS.glob("*.py"))]
    sources += sorted(Path(dl.__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(
        b"".join(source.read_bytes() for source in sources)
    ).hexdigest()
    return RECORDS / f"{chapter}-{digest[:16]}.pickle"


def record(chapter: str, claims: dl.Claims) -> dl.Claims:
    """Leave a chapter's claims for the findings page, and hand them back to be shown."""
    RECORDS.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=RECORDS) as scratch:
        draft = Path(scratch, chapter)
        draft.write_bytes(pickle.dumps(claims))
        draft.replace(_record_of(chapter))
    return claims


def claims_of(chapter: str) -> dl.Claims:
    """A chapter's claims. The chapter is run first, unless its record is current."""
    if not _record_of(chapter).exists():
        notebook = nbformat.read(CHAPTERS / f"{chapter}.ipynb", as_version=4)
        NotebookClient(notebook, resources={"metadata": {"path": CHAPTERS}}).execute()
    return pickle.loads(_record_of(chapter).read_bytes())
