"""`explain`, and the explanations that a backtest writes for its portfolios."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from varcli.arrays import Row
from varcli.config.methods import MethodEntry
from varcli.config.run import RunConfig
from varcli.data.names import loose
from varcli.engine.execution.workers import Runtime
from varcli.engine.fund.breaches import BREACH_COLUMNS, breach_rows
from varcli.engine.fund.change import CHANGE_COLUMNS, CHANGES, change_rows
from varcli.engine.fund.components import ExplainRequest
from varcli.engine.inputs import Inputs, with_portfolios
from varcli.engine.notice_log import announce, report_rows, with_notices
from varcli.engine.publish import write_results
from varcli.engine.requests import with_history
from varcli.engine.subject import FundSubject, Subject
from varcli.errors import CannotRun, InputError
from varcli.notices import Notice, fact, warning
from varcli.plugins.record import plugin_record
from varcli.portfolio.build import Portfolio
from varcli.report.charts.fund_plan import fund_charts
from varcli.report.tables import as_frame
from varcli.validation.rows.result_columns import KEY_COLUMNS, ResultColumns
from varcli.validation.track import Key


class _Form(NamedTuple):
    rows: Callable[[ExplainRequest], list[Row]]
    columns: dict[str, type]
    figures: Sequence[str]  # the columns that also come in money
    subject: str


_FORMS = {
    "explain_change": _Form(change_rows, CHANGE_COLUMNS, CHANGES, "the change of VaR is"),
    "explain_breaches": _Form(breach_rows, BREACH_COLUMNS, ("pnl", "component_var"), "the breaches are"),
}


def explain_settings(config: RunConfig, portfolios: Sequence[str], given: Collection[str]) -> RunConfig:
    """The config with just these portfolios, and with `pooled` at 99% unless it names its own.

    `given` are the keys that came from flags or keywords.
    """
    if config.breaches and "since" in given:
        raise InputError("--since is for the change of VaR.", "With --breaches, use --last N.")
    if "last" in given and not config.breaches:
        raise InputError("--last is for breaches.", "Add --breaches, or use --since DATE.")
    if not config.portfolios:
        raise InputError(
            "there is no portfolio to explain.", "Add --holdings FILE, --weights SPY=0.6,IEF=0.4 or --config."
        )
    methods = (MethodEntry.model_validate("pooled"),)
    return with_portfolios(config, portfolios, methods=methods, confidence=(0.99,))


def _with_account_warning(subject: Subject, built: Portfolio, by: str | None) -> Subject:
    """A statement's accounts are known only as they stand on its last date."""
    shared = [loose(title) for title, grouping in built.groups.items() if isinstance(grouping, dict)]
    if loose(by or "") not in shared or not subject.book or len(subject.book.holdings) == 1:
        return subject
    words = "positions are shared among the accounts as on the last date: explain one with --account"
    return replace(subject, notes=(*subject.notes, warning("account_shares", words)))


def _requests(config: RunConfig, inputs: Inputs, value: float | None) -> Iterator[ExplainRequest]:
    for given in inputs.portfolio_subjects():
        built = inputs.portfolio_of(given)
        subject = _with_account_warning(given, built, config.by)
        drifts = config.portfolios[built.series.name].rebalance == "never"
        names = [factor.name for factor in built.factors]
        worth = value or (subject.fund.value if isinstance(subject, FundSubject) else None)
        for candidate, level, horizon in itertools.product(
            config.candidates, config.confidence, config.horizons
        ):
            one = config.model_copy(update={"confidence": (level,)})
            yield ExplainRequest(
                subject, with_history(candidate), horizon, one, built.groups, names, drifts, worth
            )


def _answer(job: tuple[str, ExplainRequest]) -> list[Row] | CannotRun:
    form, asked = job
    try:
        return _FORMS[form].rows(asked)
    except CannotRun as error:
        return error


def _table(
    form: str, requests: Sequence[ExplainRequest], runtime: Runtime
) -> tuple[ResultColumns, list[tuple[Key, CannotRun]]]:
    """The table, and why any request has no rows in it."""
    rows: list[Row] = []
    refusals = []
    for asked, answer in zip(
        requests, runtime.compute.map(_answer, [(form, one) for one in requests]), strict=True
    ):
        if isinstance(answer, CannotRun):
            refusals.append((asked.key, answer))
        else:
            rows += answer
    amounts = {f"{name}_amount": float for name in _FORMS[form].figures if any(one.value for one in requests)}
    return ResultColumns.of(rows, KEY_COLUMNS | _FORMS[form].columns | amounts), refusals


def _unexplained(
    form: str, refusals: Iterable[tuple[Key, CannotRun]], level: Callable[..., Notice]
) -> list[Notice]:
    words = _FORMS[form].subject + " not explained: {why}"
    return [
        level("unexplained", words, why=error.one_line).about(key.series, key.method)
        for key, error in refusals
    ]


def backtest_explanations(
    config: RunConfig, inputs: Inputs, runtime: Runtime, rows: ResultColumns
) -> tuple[dict[str, ResultColumns], list[Notice]]:
    """Both tables, by position, for the keys of `rows`; and a notice for each that cannot be made."""
    keys = set(rows.row_keys())
    requests = [
        one for one in _requests(config.model_copy(update={"by": None}), inputs, None) if one.key in keys
    ]
    tables, notices = {}, []
    for form in _FORMS:
        tables[form], refusals = _table(form, requests, runtime)
        notices += _unexplained(form, refusals, fact)
    announce(notices)
    return tables, notices


def run_explain(
    config: RunConfig, inputs: Inputs, runtime: Runtime, value: float | None, write: bool
) -> ResultColumns:
    """The breaches if the config asks for them, and else the change of VaR."""
    form = "explain_breaches" if config.breaches else "explain_change"
    requests = list(_requests(config, inputs, value))
    table, refusals = _table(form, requests, runtime)
    if len(refusals) == len(requests):
        key, error = refusals[0]
        raise InputError(f'portfolio "{key.series}", {key.method}: {error.message}', error.fix)
    announce(skipped := _unexplained(form, refusals, warning))
    notices = report_rows(with_notices({}, [*inputs.reading.notices, *skipped]), table)
    if write:
        charts = fund_charts({form: table}, config.charted_portfolios)
        record = notices | {"value": value} | plugin_record(config.own_methods)
        write_results(form, {form: as_frame(table)}, charts, record, config, inputs.reading, runtime)
    return table
