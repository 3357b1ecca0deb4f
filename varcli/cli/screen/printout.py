"""How a command ends: its table in the format asked for, then what is left to say on stderr."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from varcli.cli.options import Options
from varcli.cli.screen.console import print_notice, write_lines, write_result
from varcli.config.run import RunConfig
from varcli.engine.publish import output_path
from varcli.report.tables import sheet_frame, to_csv, to_json
from varcli.startup import pd
from varcli.validation.rows.result_columns import ResultColumns

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Printout:
    table: pd.DataFrame | ResultColumns  # for --format csv and json
    lines: Callable[[], list[str]]  # for people
    notices: Sequence[str] = ()
    after: Sequence[str] = ()  # printed even under --quiet
    exit_code: int = 0


def every_row(options: Options) -> bool:
    """A table that was asked for by name is not cut to fit the screen."""
    return "format" in options.model_fields_set


def show(printout: Printout, options: Options) -> int:
    if options.format != "table":
        table = sheet_frame(printout.table) if isinstance(printout.table, ResultColumns) else printout.table
        write_result((to_csv if options.format == "csv" else to_json)(table))
    elif not options.quiet:
        write_lines(printout.lines())
    for notice in printout.notices:
        log.info("%s", notice)
    for message in printout.after:
        print_notice(message)
    return printout.exit_code


def written(config: RunConfig, manifest: Mapping[str, Any] | None = None) -> list[str]:
    """Where the files are."""
    output, folder = config.output, output_path(config.output)
    if not manifest:
        return [f"Results are in {folder}."]
    notices = []
    if output.charts == "auto" and (of := manifest["charted"]["of"]) > output.chart_series:
        notices.append(
            f"Chart files show the {output.chart_series} worst of {of} series; --charts all draws the rest."
        )
    return [*notices, f"Results are in {folder}; open {folder / 'report.html'}"]
