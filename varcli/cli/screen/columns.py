"""Which columns a printed table has: those that --show names, or those that a document has room for."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence

from varcli.errors import InputError, suggest
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.words import listing

log = logging.getLogger(__name__)

# The summary and the ranking are far wider than a page.
_MAIN_RESULTS = (
    *KEY_COLUMNS,
    *("status", "observations", "breaches", "hit_ratio", "cc_exact_p", "quantile_loss", "rank"),
    *("verdict", "es_verdict", "fallbacks"),
)
_ROUTINE = {"status": "ok", "horizon": 1, "fallback": 0, "fallbacks": 0}


def main_columns(table: ResultColumns) -> ResultColumns:
    """The table without its lesser statistics, and without the columns that say nothing in this run."""
    names = [
        name for name in (_MAIN_RESULTS if "verdict" in table.kinds else table.kinds) if name in table.kinds
    ]
    telling = [name for name in names if set(table.distinct(name)) - {"", _ROUTINE.get(name)}]
    return table.only({name: table.kinds[name] for name in telling or names})


def chosen_columns(
    table: ResultColumns, related: Mapping[str, ResultColumns], names: Sequence[str]
) -> ResultColumns:
    """The named columns, from `table` if it has them. `ranking.breaches` names that of a related table."""
    sources = {name: (table, name) for name in table.kinds}
    for prefix, other in related.items():
        aligned = table if other is table else other.in_order_of(table)
        sources = {name: (aligned, name) for name in other.kinds} | sources
        sources |= {f"{prefix}.{name}": (aligned, name) for name in other.kinds}
    chosen = ResultColumns(len(table), {})
    for name in names:
        if name not in sources:
            fix = f"{suggest(name, sources)} --format csv without --show prints every column."
            raise InputError(f'--show: there is no column "{name}".', fix)
        source, column = sources[name]
        chosen = chosen.assigned(name, source.kinds[column], source.column(column))

    borrowed = {name: sources[name][0] for name in names if sources[name][0] is not table}
    periods = table.column("observations") if borrowed else None
    if any(
        (other.filled("observations") & (other.column("observations") != periods)).any()
        for other in borrowed.values()
    ):
        log.info(
            "The summary is on each method's own dates, and the ranking on the dates that they share."
            " Here these differ, and %s came from the other table.",
            listing(list(borrowed)),
        )
    hidden = [name for name in KEY_COLUMNS if name in table.kinds and name not in names]
    if varied := [name for name in hidden if len(table.distinct(name)) > 1]:
        log.info("The rows also differ in %s, which --show leaves out.", " and ".join(varied))
    return chosen
