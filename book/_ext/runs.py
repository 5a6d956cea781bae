"""Run the book's notebooks side by side, and keep each run until something it rests on changes."""

import hashlib
import os
import pickle
import shutil
import tempfile
from collections.abc import Iterable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import psutil
import yaml
from nbclient import NotebookClient
from traitlets.config import Config

from dynlib.progress import Progress
from dynlib.simulation.machine import cores

BOOK = Path(__file__).resolve().parents[1]
CONTENTS = yaml.safe_load((BOOK.parent / "_toc.yml").read_text(encoding="utf-8"))
_ENTRIES = [entry for part in CONTENTS["parts"] for entry in part["chapters"]]
# A paper's chapter is an entry with a page beneath it, which is its audit.
_PAPERS = [entry for entry in _ENTRIES if "sections" in entry]
CHAPTERS = [BOOK.parent / f"{entry['file']}.ipynb" for entry in _PAPERS]
AUDITS = [BOOK.parent / f"{entry['sections'][0]['file']}.ipynb" for entry in _PAPERS]
PAGES = [CONTENTS["root"]] + [
    page["file"] for entry in _ENTRIES for page in [entry, *entry.get("sections", [])]
]
FINDINGS = (
    BOOK / "findings.ipynb"
)  # the one notebook that reads others' runs: the audits'
# These two import from this folder. Every other notebook must run on its own.
SUMMARIES = [BOOK / "index.ipynb", FINDINGS]
# Longest first, so that the cores finish together. A chapter or an audit takes 13 to 22 seconds,
# the tutorial 11, and each of the rest under 10.
_LONG = [*CHAPTERS, *AUDITS, BOOK / "tutorial.ipynb"]
NOTEBOOKS = _LONG + sorted(set(BOOK.glob("*.ipynb")) - set(_LONG))

_WAITING_STEP = 0.2  # seconds; on Windows, Ctrl-C is noticed only between two waits
# A kernel whose messages are not encrypted warns of eavesdropping.
_ENCRYPTED = Config({"KernelManager": {"transport_encryption": "auto"}})


@cache
def _software() -> str:
    """A hash of the package, this folder and the versions of all that is installed."""
    spec: Any = util.find_spec("dynlib")
    files = [*Path(spec.origin).parent.rglob("*.*"), *BOOK.glob("_ext/*.py")]
    code = [f.read_bytes() for f in sorted(files) if f.suffix in (".py", ".js", ".css")]
    installed = sorted({f"{d.name} {d.version}" for d in metadata.distributions()})
    return hashlib.sha256(repr((code, installed)).encode()).hexdigest()


def folder(path: Path) -> Path:
    """Where a notebook's run is kept. Its name is a hash of all that the run rests on."""
    sources = [path, *AUDITS] if path == FINDINGS else [path]
    cells = [
        (cell.source, cell.metadata)
        for source in sources
        for cell in nbformat.read(source, as_version=4).cells
    ]
    digest = hashlib.sha256(repr((_software(), cells)).encode()).hexdigest()
    return BOOK.parent / "_build" / "runs" / path.stem / digest[:16]


def environment(path: Path) -> dict[str, str]:
    """What a kernel needs to leave its claims with its run, and to draw no progress bar."""
    return {"DYNLIB_RECORDS": str(folder(path)), "DYNLIB_PROGRESS": "0"}


def kept(path: Path) -> Path:
    """The notebook at `path` with its outputs, once it has run."""
    return folder(path) / path.name


def keep(target: Path, notebook: Any) -> None:
    """Store a run at `target`, a path from `kept`, in place of that notebook's earlier runs."""
    notebook.metadata.pop(
        "widgets", None
    )  # the pages show explorers in their HTML form
    place = target.parent
    place.mkdir(parents=True, exist_ok=True)
    for stale in set(place.parent.iterdir()) - {place}:
        shutil.rmtree(stale, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=place) as scratch:
        draft = Path(scratch, target.name)
        nbformat.write(notebook, draft)
        draft.replace(target)


def run(paths: Iterable[Path]) -> None:
    """Run those of these notebooks that have no current run. A failing cell raises."""
    waiting = [path for path in paths if not kept(path).exists()]
    if FINDINGS not in waiting:
        _side_by_side(waiting)
        return
    waiting.remove(FINDINGS)
    run(waiting + [audit for audit in AUDITS if audit not in waiting])
    _side_by_side([FINDINGS])


class _Stopped(KeyboardInterrupt):
    """The reader's own interrupt, which Jupyter shows as one line and not as a traceback."""

    def _render_traceback_(self) -> list[str]:
        return ["Stopped. The notebooks that had finished need not run again."]


class _Job:
    """One run of a notebook, as it stood when the job was made. Another thread can kill it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.target = kept(path)
        self.environment = os.environ | environment(path)
        notebook = nbformat.read(path, as_version=4)
        self.client = NotebookClient(
            notebook, timeout=600, shutdown_kernel="immediate", config=_ENCRYPTED
        )

    def execute(self) -> None:
        # Windows may hold on to a folder for a while after the process that worked in it has ended.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
            place = BOOK if self.path in SUMMARIES else empty
            try:
                self.client.execute(cwd=place, env=self.environment)
            except Exception as error:
                raise RuntimeError(f"{self.path.name} failed.\n{error}") from None
        keep(self.target, self.client.nb)

    def kill(self) -> None:
        """End the kernel and its children, if it is running."""
        provisioner = getattr(self.client.km, "provisioner", None)
        pid = getattr(provisioner, "pid", None)
        if pid is None:
            return
        with suppress(psutil.NoSuchProcess):
            kernel = psutil.Process(pid)
            for process in [kernel, *kernel.children(recursive=True)]:
                process.kill()


def _side_by_side(paths: list[Path]) -> None:
    """Run a notebook on each core. A failure or an interrupt ends them all."""
    jobs = [_Job(path) for path in paths]
    unfinished: dict[Future[None], _Job] = {}
    with ThreadPoolExecutor(cores()) as pool, Progress() as bar:
        try:
            for job in jobs:
                unfinished[pool.submit(job.execute)] = job
            while unfinished:
                finished = len(jobs) - len(unfinished)
                bar.update(
                    1 + finished, f"({finished} of {len(jobs)} notebooks have run)"
                )
                for future in wait(unfinished, _WAITING_STEP, FIRST_EXCEPTION).done:
                    del unfinished[future]
                    future.result()
        except KeyboardInterrupt:
            raise _Stopped from None
        finally:
            begun = [future for future in unfinished if not future.cancel()]
            # A kernel that is only starting cannot be killed yet, so try until its job has ended.
            while begun:
                for future in begun:
                    unfinished[future].kill()
                begun = list(wait(begun, _WAITING_STEP).not_done)


class Record(NamedTuple):
    """The `claims` that a notebook handed to `record`, and its `headlines` among them."""

    claims: Any
    headlines: list[Any]


def records(paths: list[Path]) -> list[Record]:
    """What each of these chapters or audits recorded. Those with no current run are run first."""
    run(paths)
    files = [folder(path) / f"{path.stem}.pickle" for path in paths]
    return [Record(*pickle.loads(file.read_bytes())) for file in files]
