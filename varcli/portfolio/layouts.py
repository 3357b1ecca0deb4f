"""Weights or holdings as a position system or a fund writes them: a list or a history, long or wide."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.config.data import DataConfig
from varcli.data.cells.numerals import NumberReader, is_missing, is_number, number_reader
from varcli.data.cells.stamps import read_stamp
from varcli.data.cells.table import Column, Table
from varcli.data.cells.vocabulary import ID_WORDS, fold, is_date_word, is_label_word, word
from varcli.data.columns.body import data_rows, date_columns
from varcli.data.columns.identifiers import Labels
from varcli.data.columns.timeline import Calendar, is_row_number, read_timeline
from varcli.data.decisions import DecisionLog
from varcli.data.names import loose, quoted
from varcli.data.series.returns import when
from varcli.errors import InputError
from varcli.notices import note, warning
from varcli.portfolio.instruments import Instrument, Size, Statement
from varcli.words import listing

# Headers without spaces or signs; the first pattern that some column fits wins.
_SIZE_HEADERS: dict[Size, tuple[str, ...]] = {
    "weight": (
        "(portfolio|fund|market|net)?weight(ing|s)?(pct|percent|percentage|in)?",
        "(pct|percent|percentage)?of(net|total|the)?(assets|fund|funds|portfolio|nav|marketvalue)",
        "(?!bench|bm|active).*(weight|allocation|gewicht|poids|peso|权重).*|wgt|wt|w|pct|percent|percentage",
    ),
    "quantity": (
        "net(quantity|qty|position)",
        "quantity|quantities|qty",
        "(no|number)?(of)?(shares|units|contracts)(held|owned|par|parvalue)?",
        "(position|holding)s?(size|qty|quantity)?|stuck|stuckzahl|anzahl|quantite|cantidad|数量",
    ),
}
_OTHER_AMOUNT = re.compile("value|price|cost|notional|amount|exposure|pnl|return|close|^mv")
_DETAIL_DATE = re.compile("matur|expir|accru|purchas|acqui|bought|open|entry|issue|coupon|call|incep")
# These date a history too, as a column with blanks may. Both are a detail only if no asset comes twice.
_DOUBTFUL_DATE = re.compile("pric|quot|last|updat|modif|settle|^ex|div|earn|pay|record|next")
_TRADE_DATE = re.compile("trade|settle|transact|execut|fill|order|deal")
_TRADE_WORDS = {"buy", "sell", "bought", "sold", "bot", "sld"}
_OPTION_WORDS = ("call", "put", "option", "calloption", "putoption")
_SIDE_HEADERS = ("side", "direction", "longshort", "ls", "buysell", "positiontype", "position")
_SIGNS = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_MULTIPLIER_HEADERS = ("multiplier", "contractsize", "contractmultiplier", "pointvalue")
_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?\b.*|sum")


def has_both_headers(table: Table, size: Size) -> bool:
    return any(is_label_word(c.label) for c in table.columns) and bool(_size_column(table.columns, size))


def _as_counted(column: Column) -> Column:
    """Whole numbers say nothing of the decimal mark, and searching a long history for one is slow."""
    if column.text is not None and column.native is None and is_number(column.cell(0)):
        with contextlib.suppress(pa.ArrowInvalid):
            return replace(
                column, native=column.text.cast(pa.int64()).to_numpy().astype(np.float64), text=None
            )
    return column


def _is_text(column: Column) -> bool:
    if column.text is None:
        return False
    rows = np.flatnonzero(column.filled())[:30]
    cells = [cell for cell in column.take(rows).strings().to_pylist() if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) < len(cells)


def _size_column(columns: list[Column], size: Size) -> Column | None:
    for pattern in _SIZE_HEADERS[size]:
        for column in columns:
            if re.fullmatch(pattern, fold(column.label)) and not _is_text(column):
                return column
    return None


def _lists_trades(table: Table, texts: list[Column]) -> bool:
    if table.key is not None and _TRADE_DATE.search(fold(table.key.label)):
        return True
    cells = ({fold(name) for name in Labels.of(text).names} - {""} for text in texts)
    return any(words & _TRADE_WORDS or words == {"b", "s"} for words in cells)


@dataclass
class StatementReader:
    """Reads one table."""

    size: Size
    known: Collection[str]
    config: DataConfig
    log: DecisionLog = field(default_factory=DecisionLog)

    def read(self, table: Table) -> Statement:
        if table.key is None:
            table = replace(table, key=next(filter(self._is_sparse_dates, table.columns), None))
        if table.key is not None and self._is_detail(table, table.key):
            dated = date_columns(table, self.config)
            key = next((column for column in dated if not self._is_detail(table, column)), None)
            if key is None:
                words = "takes {file} as undated: {column} dates no row"
                self.log.add(
                    note("undated_statement", words, file=table.origin, column=quoted(table.key.name))
                )
            table = replace(table, key=key)
        whole = self._dated_down(table)
        table = data_rows(whole, self.config, self.log)
        snapshot, times, columns = "", None, table.columns
        if table.key is not None:
            if len(written := Labels.of(table.key).names) == 1:
                snapshot = written[0]
            try:
                times, columns = read_timeline(table, self.config, self.log)
            except InputError:
                # One date cannot show whether its day or its month comes first.
                if not snapshot or not has_both_headers(table, self.size):
                    raise
                columns = [column for column in columns if column is not table.key]
        columns = [c for c in columns if any(c.header) or c.filled().any()]
        columns = [c for c in columns if loose(c.name) in self.known or not self._counts_rows(c, table)]
        assets = self._asset_labels(columns)
        dates = None if times is None else times.dates(None if assets is None else assets.codes, self.log)
        if assets is None:
            found = self._wide(table, columns, dates)
        else:
            self._check_footer(whole, table, assets.column)
            others = [column for column in columns if column is not assets.column]
            found = replace(self._long(table, others, assets, dates), snapshot=snapshot)
        return replace(found, notices=tuple(self.log.notices))

    def _is_sparse_dates(self, column: Column) -> bool:
        """The reader of data takes no column for the dates if most of it is blank."""
        filled = column.filled()
        if filled.all() or not filled[0] or loose(column.name) in self.known:
            return False
        stamps = [read_stamp(column.cell(row), self.config.date_format) for row in np.flatnonzero(filled)[:2]]
        return all(stamp and (is_date_word(column.label) or not stamp.numeric) for stamp in stamps)

    def _is_detail(self, table: Table, dates: Column) -> bool:
        if _DETAIL_DATE.search(fold(dates.label)):
            return True
        doubtful = _DOUBTFUL_DATE.search(fold(dates.label)) or not dates.filled().all()
        if not doubtful or (assets := self._listed_assets(table)) is None:
            return False
        codes = assets.codes[assets.column.filled()]
        return len(np.unique(codes)) == len(codes) and len(set(Labels.of(dates).names) - {""}) > 1

    def _listed_assets(self, table: Table) -> Labels | None:
        return self._asset_labels([column for column in table.columns if column is not table.key])

    def _dated_down(self, table: Table) -> Table:
        """A pivot table, or a merged cell, gives a date only beside its first asset."""
        key = table.key
        if key is None or (dated := key.filled()).all() or (assets := self._listed_assets(table)) is None:
            return table
        rows = np.arange(len(dated))
        above = np.maximum.accumulate(np.where(dated, rows, -1))
        cells = np.sum([column.filled() for column in table.columns], axis=0)
        lacking = ~dated & (above >= 0) & assets.column.filled() & (cells > 1)
        if not lacking.any():
            return table
        words = "takes the date from above for {rows:# row} without one"
        self.log.add(note("dated_from_above", words, rows=int(lacking.sum())))
        filled = key.take(np.where(lacking, above, rows))
        return replace(table, key=filled, columns=[filled if c is key else c for c in table.columns])

    def _check_footer(self, whole: Table, table: Table, names: Column) -> None:
        """A last row without a number looks like a footnote, unless it names an asset."""
        if table.key is not None:
            return
        column = next(column for column in whole.columns if column.position == names.position)
        for row in np.flatnonzero(whole.lines > table.lines[-1]).tolist():
            if loose(column.cell(row)) in self.known:
                raise self._no_size(whole, row, column.cell(row))

    def _no_size(self, table: Table, row: int, asset: str) -> InputError:
        message = f'{table.place(row)}: "{asset}" has no {self.size}.'
        return InputError(message, "Write 0 for an asset that is not held, or remove the row.")

    def _counts_rows(self, column: Column, table: Table) -> bool:
        return is_row_number(column, table) and not _size_column([column], self.size)

    def _asset_labels(self, columns: list[Column]) -> Labels | None:
        """The column that names most of the data's series. None in a wide table."""
        ranked = []
        for place, column in enumerate(columns):
            codes = loose(column.name) not in self.known and (is_label_word(column.label) or place == 0)
            if (codes and len(columns) > 1) or (loose(column.name) not in self.known and _is_text(column)):
                labels = Labels.of(column)
                hits = sum(loose(name) in self.known for name in labels.names)
                named = word(column.label) in ID_WORDS
                if hits or (codes and (named or _is_text(column))):
                    ranked.append((-hits, not named, place, labels))
        if not ranked:
            return None
        hits, _, _, labels = min(ranked)
        return labels if hits or not any(loose(c.name) in self.known for c in columns) else None

    def _numbers(self, reader: NumberReader, column: Column, rows: Bools) -> tuple[Floats, bool]:
        """The cells, and whether they are written in percent. Only `rows` must be sound."""
        numbers = reader.read(column)
        if numbers.bad is not None and len(bad := numbers.bad[rows[numbers.bad]]):
            raise reader.error(column, int(bad[0]))
        return numbers.values, numbers.percent

    def _in_fractions(self, sizes: Floats, signed: bool, header: str, listed: bool) -> Floats:
        """Weights are percent by their sign or their header, and in a list by adding up to 100."""
        if self.size != "weight":
            return sizes
        total = float(np.median(sizes.sum(axis=1)))
        headed = bool(re.search("(?i)%|percent|pct", header)) and not 0.9 < total < 1.1
        if not signed and (headed or (listed and 90 < total < 110)):
            words = "reads the weights as percent; they sum to {total:g}"
            self.log.add(note("percent_weights", words, total=round(total, 6)))
            return sizes / 100
        return sizes / 100 if signed else sizes

    def _wide(self, table: Table, columns: list[Column], dates: Dates | None) -> Statement:
        columns = [c for c in columns if loose(c.name) in self.known or not _is_text(c)]
        totals = [c for c in columns if loose(c.name) not in self.known and _TOTAL.fullmatch(c.name)]
        columns = [_as_counted(column) for column in columns if column not in totals]
        if not columns or (dates is None and len(table.lines) > 1):
            raise self._unknown_layout(table)
        reader, every = number_reader(table, columns, self.config, self.log), np.ones(len(table.lines), bool)
        read = (self._numbers(reader, column, every) for column in columns)
        scaled = self.size == "weight"
        sizes = np.column_stack([values / 100 if percent and scaled else values for values, percent in read])
        order = np.arange(len(sizes)) if dates is None else np.argsort(dates, kind="stable")
        # A blank could mean "as before" or "none". After none, the two agree.
        for before, row in zip([None, *order[:-1]], order, strict=True) if np.isnan(sizes).any() else ():
            sizes[
                row, np.isnan(sizes[row]) & (dates is not None if before is None else sizes[before] == 0)
            ] = 0.0
        if not np.isfinite(sizes).all():
            row, column = np.argwhere(~np.isfinite(sizes))[0]
            date = "" if dates is None else f" {when(dates[row])}"
            message = f'{table.place(row)}: "{columns[column].name}" has no {self.size}{date}.'
            raise InputError(message, "Write 0 for an asset that is not held.")
        names = tuple(column.name for column in columns)
        if dates is None:
            return Statement.of(names, self._in_fractions(sizes, False, "", listed=True))
        calendar = Calendar.of(dates)
        ordered = np.empty((len(calendar.dates), len(columns)))
        ordered[calendar.slots] = sizes
        if (clash := (ordered[calendar.slots] != sizes).any(axis=1)).any():
            row = int(clash.argmax())
            message = f"{table.place(row)}: {dates[row]} comes again further down, with other values."
            raise InputError(message, "Keep one of the rows.")
        return Statement.of(names, ordered, calendar.dates)

    def _long(self, table: Table, columns: list[Column], assets: Labels, dates: Dates | None) -> Statement:
        columns = list(map(_as_counted, columns))
        texts = [column for column in columns if _is_text(column)]
        numeric = [column for column in columns if column not in texts and column.filled().any()]
        column = _size_column(columns, self.size)
        try:
            reader = number_reader(table, numeric, self.config, self.log)
        except InputError:
            # The other columns were only evidence for the decimal mark.
            reader = number_reader(table, [column] if column else numeric, self.config, self.log)
        column = column or self._only_amount(table, numeric, reader)

        def marked(test: Callable[[str], object]) -> Bools:
            marks = [bool(test(name)) and loose(name) not in self.known for name in assets.names]
            return np.array(marks)[assets.codes]

        kept = ~marked(_TOTAL.fullmatch) & (column.filled() | ~marked(is_missing))
        values, signed = self._numbers(reader, column, kept)
        nameless = np.flatnonzero(kept & marked(lambda name: not name))
        if len(nameless) == 1 and np.isclose(2 * values[nameless[0]], np.nansum(values[kept]), rtol=1e-3):
            kept[nameless] = False  # a total without a title
        if not (sound := np.isfinite(values) | ~kept).all():
            row = int(sound.argmin())
            raise self._no_size(table, row, assets.names[assets.codes[row]])
        values = values * self._signs(table, texts, values, kept)
        for other in numeric if self.size == "quantity" else ():
            if fold(other.label) in _MULTIPLIER_HEADERS:
                values = values * np.nan_to_num(self._numbers(reader, other, kept)[0], nan=1.0)
                self.log.add(
                    note("multiplier", "multiplies each quantity by its {column}", column=quoted(other.name))
                )

        rows = np.flatnonzero(kept)
        present, codes = np.unique(assets.codes[rows], return_inverse=True)
        names = tuple(assets.names[code] for code in present)
        calendar = None if dates is None else Calendar.of(dates[rows])
        shape = (1 if calendar is None else len(calendar.dates), len(names))
        cells = codes + (0 if calendar is None else calendar.slots * len(names))
        sizes = np.bincount(cells, values[rows], shape[0] * shape[1]).astype(np.float64).reshape(shape)
        listed = np.bincount(cells, minlength=sizes.size).reshape(shape)
        self._check_options(table, texts, assets, kept)
        if repeated := [names[index] for index in np.flatnonzero((listed > 1).any(axis=0))]:
            self.log.add(
                note("summed_rows", "adds up the rows that name one asset: {assets}", assets=repeated)
            )
        if closed := int(np.count_nonzero((listed[1:] == 0) & (sizes[:-1] != 0))):
            # A history lists most of its positions again.
            fleeting = 2 * closed > np.count_nonzero(sizes[:-1])
            if self.size == "quantity" and fleeting and _lists_trades(table, texts):
                raise InputError(
                    f"{table.origin} looks like a list of trades, and holdings are what is held after them.",
                    "Give the whole book for each date. If it does, write 0 for a position that is closed.",
                )
            words = (
                "takes each date's rows as the whole book, which closes {closed:# position} no longer listed"
            )
            self.log.add(note("closed_positions", words, closed=closed))
        details = {text.name: self._details(table, text, rows, codes, names, dates) for text in texts}
        headers = sorted(filter(is_currency_header, details), key=lambda header: loose(header) != "currency")
        currencies = details[headers[0]] if headers else {}
        return Statement(
            tuple(Instrument(name, name, currency=currencies.get(name, "")) for name in names),
            self._in_fractions(sizes, signed, column.name, listed=True),
            None if calendar is None else calendar.dates,
            details,
        )

    def _check_options(self, table: Table, texts: list[Column], assets: Labels, kept: Bools) -> None:
        """An option listed under its underlying's name would be counted as shares of it."""
        for labels in map(Labels.of, texts):
            options = kept & np.array([fold(name) in _OPTION_WORDS for name in labels.names])[labels.codes]
            if (mixed := options & np.isin(assets.codes, assets.codes[kept & ~options])).any():
                row = int(mixed.argmax())
                name = assets.names[assets.codes[row]]
                raise InputError(
                    f'{table.place(row)}: an option has the name of the asset "{name}".',
                    "Give it under positions in a config, or name a column of its own prices.",
                )
            if options.any():
                found = [assets.names[code] for code in np.unique(assets.codes[options])]
                words = "takes the data's prices of {assets} as those of the options themselves"
                self.log.add(warning("option_prices", words, assets=found))

    def _only_amount(self, table: Table, numeric: list[Column], reader: NumberReader) -> Column:
        """The sizes, where no header names them."""
        shares = [(column, reader.read(column)) for column in numeric if self.size == "weight"]
        whole = [
            column
            for column, found in shares
            if (found.percent or "%" in column.name) and 90 < np.nansum(found.values) < 110
        ]
        if len(whole) == 1:
            self.log.add(note("size_column", "takes {column} as the weight", column=quoted(whole[0].name)))
            return whole[0]
        other: Size = "quantity" if self.size == "weight" else "weight"
        if found := _size_column(numeric, other):
            flag = "holdings" if other == "quantity" else "weights"
            raise InputError(
                f"{table.origin} has the column {quoted(found.name)}, and none called {self.size}.",
                f"Give it as --{flag} ({flag}).",
            )
        header = fold(numeric[0].label) if numeric else ""
        if len(numeric) != 1 or (_OTHER_AMOUNT.search(header) and (header, self.size) != ("value", "weight")):
            raise self._unknown_layout(table)
        if header and not header.isdigit():
            words = "takes {column} as the {size}"
            self.log.add(
                warning("guessed_size_column", words, column=quoted(numeric[0].name), size=self.size)
            )
        return numeric[0]

    def _unknown_layout(self, table: Table) -> InputError:
        return InputError(
            f"{table.origin} has no clear column of {'weights' if self.size == 'weight' else 'quantities'}"
            f" among {listing([quoted(column.name) for column in table.columns], 8)}.",
            f"Give it the columns asset and {self.size}, or a date column and a column per asset.",
        )

    def _signs(self, table: Table, texts: list[Column], values: Floats, kept: Bools) -> Floats:
        """Some systems give every size as positive, and say in another column which are short."""
        for column in (text for text in texts if fold(text.label) in _SIDE_HEADERS):
            labels = Labels.of(column)
            signs = np.array([_SIGNS.get(fold(name), 0.0) for name in labels.names])[labels.codes]
            if not (short := kept & (signs < 0) & (values > 0)).any():
                continue
            if (odd := kept & (values != 0) & ((signs == 0) | (values < 0))).any():
                row = int(odd.argmax())
                raise InputError(
                    f"{table.place(row, column)}: the side is unclear, as other shorts have no minus sign.",
                    f"Write long or short beside a positive {self.size}, or give every short a minus sign.",
                )
            words = "takes {rows:# row} as short, by {column}"
            self.log.add(note("short_positions", words, rows=int(short.sum()), column=quoted(column.name)))
            return np.asarray(signs)
        return np.ones(len(values))

    @staticmethod
    def _details(
        table: Table, column: Column, rows: Ints, codes: Ints, names: tuple[str, ...], dates: Dates | None
    ) -> dict[str, str]:
        """Each asset's latest cell."""
        labels = Labels.of(column)
        filled = np.array([not is_missing(name) or name == "NA" for name in labels.names])[labels.codes[rows]]
        order = np.arange(len(rows)) if dates is None else np.argsort(dates[rows], kind="stable")
        order = order[filled[order]]
        cells, latest = labels.codes[rows[order]], np.full(len(names), -1)
        latest[codes[order]] = cells
        if is_currency_header(column.name):
            spelling = np.unique([name.upper() for name in labels.names], return_inverse=True)[1]
            if (changed := spelling[latest[codes[order]]] != spelling[cells]).any():
                first = order[changed.argmax()]
                raise InputError(
                    f'{table.place(rows[first], column)}: "{names[codes[first]]}" has two currencies.',
                    "Give it the currency of its prices in every row.",
                )
        return {name: labels.names[cell] for name, cell in zip(names, latest, strict=True) if cell >= 0}


def is_currency_header(header: str) -> bool:
    pattern = "(local|price|quote|trading|market|asset|instrument|security)?(currency|ccy|crncy|curr)(code)?"
    return bool(re.fullmatch(f"{pattern}|wahrung|devise|moneda|divisa", fold(header)))
