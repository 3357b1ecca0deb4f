"""How a command ends: its table in the format asked for, then what is left to say on stderr."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from varcli.cli.options import Options
from varcli.cli.screen.columns import chosen_columns, main_columns
from varcli.cli.screen.console import print_notice, write_lines, write_result
from varcli.cli.screen.grid import TextColumn, grid
from varcli.config.run import RunConfig
from varcli.engine.publish import output_path
from varcli.report.documents import printed_columns, to_latex, to_markdown
from varcli.report.tables import as_frame, from_frame, to_csv, to_json
from varcli.startup import pd
from varcli.validation.rows.result_columns import ResultColumns

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Printout:
    table: ResultColumns | pd.DataFrame  # for --format and --show
    lines: Callable[[], list[str]]  # for people
    notices: Sequence[str] = ()
    after: Sequence[str] = ()  # printed even under --quiet
    exit_code: int = 0
    related: Mapping[str, ResultColumns] = field(default_factory=dict)  # whose columns --show may add


def every_row(options: Options) -> bool:
    """Whether to print every row. A table that was asked for with --format is not cut to fit the screen."""
    return "format" in options.model_fields_set


def _as_columns(table: pd.DataFrame | ResultColumns) -> ResultColumns:
    return table if isinstance(table, ResultColumns) else from_frame(table)


def _plain_lines(table: ResultColumns) -> list[str]:
    return grid("", [TextColumn(*column) for column in printed_columns(table)])[:-1]


def _print_table(printout: Printout, options: Options) -> None:
    table = printout.table
    if options.show:
        table = chosen_columns(_as_columns(table), printout.related, options.show)
    if options.format in ("csv", "json"):
        frame = as_frame(table) if isinstance(table, ResultColumns) else table
        write_result((to_csv if options.format == "csv" else to_json)(frame))
    elif options.format != "table":
        columns = _as_columns(table) if options.show else main_columns(_as_columns(table))
        write_result((to_latex if options.format == "latex" else to_markdown)(columns).encode())
    elif not options.quiet:
        write_lines(_plain_lines(_as_columns(table)) if options.show else printout.lines())


def show(printout: Printout, options: Options) -> int:
    _print_table(printout, options)
    for notice in printout.notices:
        log.info("%s", notice)
    for message in printout.after:
        print_notice(message)
    return printout.exit_code


def written(config: RunConfig, manifest: Mapping[str, Any] | None = None) -> list[str]:
    """The lines that say where the run's files are."""
    output, folder = config.output, output_path(config.output)
    if not manifest:
        return [f"Results are in {folder}."]
    notices = []
    if output.charts == "auto" and (of := manifest["charted"]["of"]) > output.chart_series:
        notices.append(
            f"Chart files show the {output.chart_series} worst of {of} series; --charts all draws the rest."
        )
    return [*notices, f"Results are in {folder}; open {folder / 'report.html'}"]
