"""What the headers and cells of a statement mean. Arithmetic finds the columns that no word here names."""

from __future__ import annotations

import re
from functools import lru_cache

from varcli.data.cells.vocabulary import fold

_NOW = "(current|closing|close|last|latest|market|mkt|mark|ending|end|position|local|total|net)*"
_MONEY = "(in|en|em)?(usd|eur|gbp|chf|jpy|cad|aud|sek|nok|dkk|local|base)?"
# For headers without spaces, signs or accents. Where a field has several patterns, the first is the best.
_HEADERS = {
    "weight": (
        "(portfolio|fund|market|net)?weight(ing|s)?(pct|percent|percentage|in)?",
        "(pct|percent|percentage)?of(net|total|the)?(assets|fund|funds|portfolio|nav|marketvalue)",
        "(?!bench|bm|active).*(weight|allocation|gewicht|poids|peso|权重).*|wgt|wt|w|pct|percent|percentage",
    ),
    "quantity": (
        "net(quantity|qty|position)",
        "(current)?(quantity|quantities|qty)",
        "(no|number)?(of)?(shares|units|contracts)(held|owned|par|parvalue)?",
        "(position|holding)s?(size|qty|quantity)?|stuck|stuckzahl|anzahl|menge|quantite|cantidad|quantita"
        "|quantidade|aantal|antal|数量",
        "face(value|amount)?|par(value|amount)?|nominale?",
    ),
    "face": ("face(value|amount)?|par(value|amount)?",),
    "sensitivity": ("(net|total)?(dv01|pv01|cs01|bpv)" + _MONEY,),
    "price": (
        _NOW + "(share|unit)?(price|px)" + _MONEY + "|last|close|closing|mark|ltp|nav",
        "(schluss|slot|aktueller|dernier)?(kurs|koers|cours)|preis|prix|precio|prezzo|preco|ultimo",
    ),
    "value": (
        _NOW + "(value|val|mv)" + _MONEY + "|(cash)?balance|saldo",
        "(markt|kurs|lokale)?(wert|waarde)" + _MONEY + "|(valeur|valore?)(local|locale|demercado)?" + _MONEY,
    ),
    "notional": ("notional(value|amount)?|exposure",),
    "multiplier": (
        "(contract|price)?(multipli(er|kator|cador|cateur)|mult)|contractsize|kontraktgro.*",
        "pointvalue|pricefactor",
    ),
    "rate": ("(fx|exchange)(rate)?(tobase)?",),
    "strike": ("strike(price)?|exerciseprice",),
    "expiry": ("(expiry|expiration|expires|exp|maturity)(date)?",),
    "volatility": ("(implied|impl|imp)?vol(atility)?(pct)?|iv|ivol",),
    "interest": ("rate|(interest|riskfree)(rate)?",),
    "dividend": ("div(idend)?(yield)?",),
    "underlying": ("(underlying|underlier|under|root)(symbol|ticker|asset)?",),
    "units": ("units?|quotedin",),
    "type": (".*(type|class|category)|kind|typ|tipo|art|gattung|putcall|callput|right|cp|pc",),
    "name": (".*(name|description)|company|issuer|security|(financial)?instrument|produ[ck]?to?|holdings?",),
    "account": (
        "(account|acct|portfolio|konto|compte|cuenta|conto|rekening|depot)(name|alias)?",
        "(client|sub)?(account|acct|konto|depot)(number|nummer|no|nr|id)",
    ),
    "side": ("side|(position)?direction|longshort|ls|buysell|positiontype|position",),
    # Amounts that are not today's, and so check nothing.
    "past": (".*(cost|book|avg|average|paid|basis|purchase|prior|previous|open|gain|chang|chng|pl$|pnl).*",),
    "trade": (".*(commission|proceeds|commfee).*|fees?|comm",),
}
_PATTERNS = {field: [re.compile(one) for one in patterns] for field, patterns in _HEADERS.items()}

TOTAL = re.compile(
    r"(?i)(?:\w+ ){0,2}(?:sub-? ?)?(?:totals?|totaal|totale|totalt"
    r"|gesamt\w*|summe|somme|suma|合计|合計)\b.*|sum"
)
ONLY_TOTAL = re.compile(r"(?i)(?:grand |sub-? ?)?totals?:?|sum")
CASH = re.compile(
    r"(?i)\b(?:cash|money market|sweep|loan|borrowings?|overdraft|margin"
    r"|pending|accru\w+|liquidit\w*|kasse|bargeld|guthaben"
    r"|other assets|receivables?|payables?|efectivo|especes|espèces|现金|現金)\b"
)
_ORDER = r"(?i)(?:(?:you|market|limit|stop|short) )*"
BUY = re.compile(
    _ORDER + r"(?:buy|bought|bot|purchase|reinvest\w*|kauf|achat|compra|acquisto|koop|bto|btc)\b|b$"
)
SELL = re.compile(_ORDER + r"(?:sell|sold|sld|sale|verkauf|vente|ven[td]a|vendita|verkoop|sto|stc)\b|s$")

_CODES = """AED ARS AUD BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KRW KWD
    MXN MYR NOK NZD PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD USD VND ZAR GBX ZAC ILA USX"""
CURRENCIES = frozenset(_CODES.split())
CURRENCY_SIGNS = {"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "HK$": "HKD", "R$": "BRL", "$": "USD"}
CURRENCY_SIGNS |= {"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR"}
CURRENCY_NAMES = {
    **dict.fromkeys(("usdollar", "usdollars", "unitedstatesdollar"), "USD"),
    **dict.fromkeys(("euro", "euros", "eurocurrency"), "EUR"),
    **dict.fromkeys(("poundsterling", "britishpound", "sterling"), "GBP"),
    **{"japaneseyen": "JPY", "swissfranc": "CHF", "canadiandollar": "CAD", "australiandollar": "AUD"},
    **{"hongkongdollar": "HKD", "swedishkrona": "SEK", "danishkrone": "DKK", "norwegiankrone": "NOK"},
}


@lru_cache(maxsize=4096)
def header_rank(header: str, field: str) -> int | None:
    """0 for the best name of the field, and None for no name of it. "Qty (Quantity)" is read both ways."""
    outside, _, inside = header[:200].partition("(")
    readings = {fold(header[:200]), fold(outside), *[fold(inside)] * (field in ("quantity", "value"))}
    ranks = (rank for rank, one in enumerate(_PATTERNS[field]) if any(map(one.fullmatch, readings)))
    return next(ranks, None)


def is_header(header: str, field: str) -> bool:
    return header_rank(header, field) is not None


def is_any_header(header: str) -> bool:
    return any(is_header(header, field) for field in _PATTERNS)


def is_currency_header(header: str) -> bool:
    return bool(re.search("currency|ccy|crncy|^curr$|wahrung|devise|moneda|divisa|valuta", fold(header)))


def currency_in(text: str) -> str:
    """The currency that "Cash JPY", "Value (EUR)" or "US DOLLAR" names; else empty."""
    codes = [token for token in re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", text) if token in CURRENCIES]
    return codes[0] if codes else CURRENCY_NAMES.get(fold(text), "")
