"""The commented config that `varcli init` writes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from varcli.config.run import RunConfig
from varcli.errors import InputError
from varcli.models.pooled import MIN_WINDOW

_TEMPLATE = """\
# A run config for `varcli backtest`. Paths are relative to this file.
data:
{data}
methods:                    # `varcli methods` lists them all, with their parameters
{pooled}
  - normal
  - historical
  - {{name: ewma, decay: 0.94}}
  - fhs
  # - {{name: garch, model: gjr, dist: t, label: gjr_t}}
  # - {{name: blend, window: 1000}}

windows: [{window}]{pad}# returns behind each forecast; or expanding
confidence: [0.95, 0.99]
horizons: [1]               # periods that each forecast covers
# side: both                # also test the loss from a rise

{portfolios}

tests: standard             # full adds the tests that need simulation
seed: 0
# reuse: true               # at night: compute only what is new, and report restated data

output:
  dir: results              # may hold {{date}}
  charts: auto              # auto (overview and the worst series), all or none
  forecasts: csv            # csv, parquet or none
"""


def _flow(value: Any) -> str:
    """One line of YAML, quoted wherever that is needed."""
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=10**9, sort_keys=False)
    return " ".join(text.splitlines())[1:-1]


def _relative(path: str, folder: Path) -> str:
    if os.path.isabs(path) and not Path(path).is_relative_to(folder.absolute()):
        return path
    whole = Path(path).parent.resolve() / Path(path).name
    try:
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return whole.as_posix()


def _pooled_line(name: str, window: int) -> str:
    if window < MIN_WINDOW:
        return f"  # - {name:<22}# needs a window of {MIN_WINDOW}, and is meant for 100 or more"
    if window == 60:  # fhs starts after 120 returns, so the comparison loses no date
        return f"  - {{name: {name}, window: 100}}   # learnt across many markets; meant for 100 or more"
    return f"  - {name:<24}# learnt across many markets; the one to beat"


def _portfolio_lines(config: RunConfig, folder: Path, series: Sequence[str]) -> str:
    if not config.portfolios:
        weights = _flow(dict.fromkeys(series[:2], 1 / len(series[:2])))
        comment = "# portfolios:               # each becomes one more series; add pooled_dcc to the methods"
        return f"{comment}\n#   mine: {{weights: {weights}, value: 1000000}}"
    lines = ["portfolios:                 # `varcli inspect --config` shows each as it is understood"]
    for name, book in config.portfolios.items():
        given = book.model_dump(mode="json", exclude_defaults=True)
        given |= {key: _relative(path, folder) for key, path in book.files.items()}
        lines += [f"  {name}:", *(f"    {key}: {_flow(value)}" for key, value in given.items())]
    return "\n".join([*lines, "portfolios_only: true       # false also tests each asset"])


def starter_config(config: RunConfig, folder: Path, series: Sequence[str], observations: int) -> str:
    """The text of the config.

    `folder` is where the config will be; `observations` is the length of the longest series.
    """
    # fhs needs two windows before its first forecast.
    window = next((size for size in (250, 120, 60, 20, 10, 2) if 3 * size <= observations), None)
    if window is None:
        raise InputError(f"{observations} returns are too few to backtest.", "Supply a longer history.")
    data = config.data
    paths = [_relative(path, folder) for path in data.path]
    given = data.model_dump(mode="json", exclude_defaults=True) | {
        "path": paths[0] if len(paths) == 1 else paths
    }
    lines = [f"  {key}: {_flow(value)}" for key, value in given.items()]
    hints = {
        "kind": "auto              # or prices, returns, log_returns, pnl, levels",
        "columns": f"{_flow(list(series[:3]))}   # default: every series",
    }
    lines += [f"  # {key}: {hint}" for key, hint in hints.items() if key not in given]
    pad = " " * (17 - len(str(window)))
    return _TEMPLATE.format(
        data="\n".join(lines) + "\n",
        window=window,
        pad=pad,
        portfolios=_portfolio_lines(config, folder, series),
        pooled=_pooled_line("pooled_dcc" if config.portfolios else "pooled", window),
    )
