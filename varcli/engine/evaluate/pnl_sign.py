"""Is a positive P&L a gain or a loss? The values cannot say, but a header and the file's own flags can."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.config.evaluation import Evaluation
from varcli.data.names import quoted

_LOSS = re.compile(
    r"(?<!g)loss|perdid|perdit|\bperdas?\b|\bpertes?\b|prejuizo|verlust|verlies|forlust|tappio|\bstrat[ay]\b"
    r"|ztrat|zarar|kayip|kayıp|kerugian|убыт|потер|损失|損失|亏损|虧損|손실"
    r"|\bneg(ative|ated)? ?(log ?)?(ret|pnl)"
)
# With one of these, "loss" is half of "profit and loss".
_GAIN = re.compile(
    r"profit|gain|\bwin|\bp loss|ganancia|beneficio|ganho|lucro|utile|gewinn|winst|vinst|voitto|zysk"
    r"|zisk|\bkar\b|прибыл|盈|利益|收益|이익"
)
_BREACH = re.compile(
    r"viola|breach|excep|exceed|exced|\bhits?\b|\bfail|overshoot|depasse|uberschreit|verletz|sforament|突破|例外|超過"
)
_UPPER_TAIL = re.compile(r"\b(upper|up|upside|short|right|gain|profit)\b")


def _words(header: str) -> str:
    """Lower-case words without accents: "ActualLoss_USD" gives "actual loss usd"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).casefold()
    plain = "".join(char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char))
    return re.sub(r"[\W_\d]+", " ", unicodedata.normalize("NFC", plain))


def says_loss(header: str) -> bool:
    words = _words(header)
    return bool(_LOSS.search(words)) and not _GAIN.search(words)


class Pairing(NamedTuple):
    """A VaR column over all desks: rows of the records, and the VaR for each as a positive loss."""

    rows: Ints
    var: Floats


class PnlSign(NamedTuple):
    losses: bool  # a positive value is read as a loss
    witness: str = ""  # the column of flags that settled it
    doubt: str = ""  # evidence for the other reading

    @property
    def other_flag(self) -> str:
        return "--gains" if self.losses else "--losses"


def _marks_breaches(name: str, flags: Floats, loss: Floats, var: Floats, expected: bool) -> bool:
    """Do the flags mark the days on which `loss` exceeds VaR? `expected` if the header suggests so too."""
    known = ~(np.isnan(flags) | np.isnan(loss) | np.isnan(var))
    flagged, loss, var = flags[known] == 1, loss[known], var[known]
    marks, breaches, both = int(flagged.sum()), int((loss > var).sum()), int((flagged & (loss > var)).sum())
    if not _BREACH.search(_words(name)):
        # Any column of two values could match a day or two by chance.
        return both >= (1 if expected else 3) and both >= 0.9 * (marks + breaches - both)
    if not marks:
        return expected and not breaches and bool((-loss > var).any())
    # They may be of another level or model than this VaR, but must lie in the same tail.
    in_tail = (loss[flagged] > 0).sum() >= 0.9 * marks and 4 * marks < len(loss)
    return bool(in_tail) and both >= max(1, min(marks, breaches) / 2)


def settle_sign(
    options: Evaluation, pnl: Floats, flags: Mapping[str, Floats], pairings: Sequence[Pairing]
) -> PnlSign:
    """Whether a positive P&L is a gain or a loss.

    The user's word rules, then the flags. A header alone changes nothing, and only raises a doubt.
    """
    header = says_loss(options.pnl.rpartition(":")[2])
    witnesses: dict[bool, str] = {}
    for name, marks in flags.items():
        for losses in () if _UPPER_TAIL.search(_words(name)) else (False, True):
            loss = pnl if losses else -pnl
            if any(
                _marks_breaches(name, marks[rows], loss[rows], var, losses and header)
                for rows, var in pairings
            ):
                witnesses.setdefault(losses, name)
    shown = next(iter(witnesses)) if len(witnesses) == 1 else None
    if options.losses or options.gains:
        if shown is None or shown == options.losses:
            return PnlSign(options.losses)
        return PnlSign(options.losses, doubt=f"the flags in {quoted(witnesses[shown])} mark the other tail")
    if shown is not None:
        return PnlSign(shown, witnesses[shown])
    return PnlSign(False, doubt=f"the header {quoted(options.pnl)} says loss" * header)
