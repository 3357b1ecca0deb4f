"""Links into the page, and ways to read it back."""

from pathlib import Path
from urllib.parse import parse_qs, urlencode

MARKUP = ["</script><script>document.title='ran'</script>", "<img src=x onerror=\"document.title='ran'\">"]
RIVAL = "<b>a</b>&amp;%{y}#?=$x$"
SYMBOLS = {"pass": "✓", "reject": "✕", "inconclusive": "?"}
RECORD = "#record .figure"


def link(series="SPY", method="ewma", level=99, window=250, **more):
    return "#backtest?" + urlencode(
        {"series": series, "method": method, "window": window, "level": level} | more
    )


def address(page):
    return {
        name: values[-1] for name, values in parse_qs(page.value("location.hash").partition("?")[2]).items()
    }


def drawn(page, selector, expression):
    return page.value(f"document.querySelector('{selector} .canvas').{expression}")


def readout(page):
    names, values = (page.texts(f"{RECORD} .tip:not([hidden]) {tag}") for tag in ("span", "b"))
    return page.texts(f"{RECORD} .tip strong")[0], dict(zip(names, values, strict=True))


def percent(text):
    return float(text.replace("−", "-").removesuffix("%")) / 100


def column(page, table, name):
    names = page.value(f"[...document.querySelectorAll('#{table} th')].map(e => e.title)")
    return page.texts(f"#{table} tbody td:nth-child({names.index(name) + 1})")


def opened(browser, folder="out", fragment="", **how):
    """The report that a command has written."""
    return browser.open(Path(folder, "report.html").read_text(encoding="utf-8"), fragment, **how)
