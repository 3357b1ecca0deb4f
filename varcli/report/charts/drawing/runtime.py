"""Loads matplotlib quietly, and keeps the user's settings out of the charts and ours out of theirs."""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from varcli import startup
from varcli.caches import private_folder
from varcli.errors import RunError

# matplotlib's settings are global, so one chart is drawn at a time in each process.
_DRAWING = threading.RLock()
# matplotlib holds its font list's lock for milliseconds; an older one was left by a killed process.
STALE_LOCK_SECONDS = 5
# Fonts that charts have added to matplotlib's list. They are in it only while one is drawn.
_added_fonts: list[Any] = []

# In SVG and PDF, text stays text. The salt keeps SVG's ids the same from run to run.
STYLE = {"path.simplify_threshold": 0.3, "svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "varcli"}


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, ("matplotlib", "fontTools")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield


def _cache_folder() -> Path:
    folder = private_folder() / "matplotlib"
    for lock in folder.glob("*.matplotlib-lock"):
        with contextlib.suppress(OSError):
            if time.time() - lock.stat().st_mtime > STALE_LOCK_SECONDS:
                lock.unlink()
    return folder


def _import_matplotlib() -> None:
    """matplotlib reads its settings once, on import. In a caller's process they must be the caller's."""
    saved = {name: os.getenv(name) for name in ("MPLBACKEND", "MATPLOTLIBRC", "MPLCONFIGDIR")}
    try:
        os.environ.pop("MPLBACKEND", None)  # an unknown one would stop the import
        if startup.owns_process():
            os.environ.pop("MATPLOTLIBRC", None)
            os.environ["MPLCONFIGDIR"] = str(_cache_folder())
        with warnings.catch_warnings(action="ignore"):
            import matplotlib
            import matplotlib.figure  # reads the font list, so it too must see the cache folder
    except UnicodeDecodeError as error:
        # matplotlib cannot be told to skip the one in the working directory.
        raise RunError(
            f"matplotlib cannot read {'./' if os.path.exists('matplotlibrc') else 'your '}matplotlibrc: "
            "it is not UTF-8.",
            "Save it as UTF-8, or run from another folder.",
        ) from error
    finally:
        os.environ.pop("MPLCONFIGDIR", None)
        os.environ.update({name: value for name, value in saved.items() if value is not None})
    if saved["MPLBACKEND"]:  # a notebook that calls varcli first still gets its own plots
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = saved["MPLBACKEND"]


@functools.cache
def _settings() -> Any:
    if "matplotlib" not in sys.modules:
        _import_matplotlib()
    import matplotlib

    defaults: dict[Any, Any] = {
        key: matplotlib.rcParamsDefault[key] for key in matplotlib.rcParamsDefault if key != "backend"
    }
    return defaults | STYLE


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    """Import the drawing modules, build figures and rasterise them only inside this."""
    with _DRAWING, _quiet():
        settings = _settings()
        import matplotlib
        from matplotlib.font_manager import fontManager

        theirs = fontManager.ttflist
        fontManager.ttflist = [*theirs, *_added_fonts]
        known = len(fontManager.ttflist)
        try:
            with matplotlib.rc_context(settings):
                yield
        finally:
            _added_fonts.extend(fontManager.ttflist[known:])
            fontManager.ttflist = theirs


def warm_up(_: object = None) -> None:
    """Load matplotlib ahead of the first chart."""
    with drawing():
        pass
