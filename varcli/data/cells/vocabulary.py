"""What column headers and month names mean, in the languages that market data comes in."""

from __future__ import annotations

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache


def fold(text: str) -> str:
    """The text's letters and digits, without case or accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text.casefold()).translate({ord("ł"): "l", ord("ı"): "i"})
    return "".join(filter(str.isalnum, text.lower()))


def _words(text: str) -> tuple[str, ...]:
    return tuple(fold(word) for word in text.split())


class Role(IntEnum):
    """What a column holds about one instrument. Up to RETURN, the lowest is the best to use."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    RETURN = 4
    OPEN = 5
    HIGH = 6
    LOW = 7
    VOLUME = 8
    OTHER = 9


_ROLE_WORDS = {
    Role.ADJUSTED: """
        adjclose adjustedclose closeadj closeadjusted adjusted adjcloseprice adjustedcloseprice adjprice
        adjustedclosingprice adjustedprice priceadjusted adjprc adjustednav adjnav totalreturnindex
        totreturnindexgrossdvds totreturnindexnetdvds cierreajustado fechamentoajustado clôtureajustée
        coursajusté chiusuraaggiustata bereinigterschlusskurs adjschluss 调整后收盘价 复权收盘价
        前复权收盘价 后复权收盘价 复权净值 复权单位净值 調整後終値 終値調整値 修正後終値 수정종가
        수정주가 giáđiềuchỉnh""",
    Role.CLOSE: """
        close closing closeprice closingprice priceclose closelast closingvalue closevalue closeindex
        closingindexvalue indexclose officialclose tradeclose pxlast pxclose trdprc1 prc prccd prccm
        dlyprc mthprc clspric schluss schlusskurs schlusspreis clôture coursdeclôture fermeture cierre
        preciodecierre preciocierre fechamento fecho preçodefechamento preult chiusura prezzodichiusura
        slot slotkoers slutkurs stängningskurs sluttkurs lukkekurs päätöskurssi zamknięcie
        kurszamknięcia kapanış kapanışfiyatı закрытие ценазакрытия 收盘 收盘价 收盘点位 收盘指数 收盤
        收盤價 收盤指數 收市 收市價 終値 종가 penutupan đóngcửa giáđóngcửa κλείσιμο إغلاق الإغلاق
        שערנעילה ราคาปิด záróár lastclose schließen cerrar stängnkurs clsprc 终值""",
    Role.LAST: """
        last lastprice lasttrade lasttradedprice ltp settle settlement settlementprice pxsettle último
        últimoprecio ultimoprezzo zuletzt letzter dernier derniercours laatste senaste siste sidste
        viimeisin ostatnio son şimdi terakhir lầncuối 最新价 结算价 현재가 آخرسعر اخرسعر τελευταία
        ล่าสุด""",
    Role.PRICE: """
        price prices priceusd px nav navpershare netassetvalue value indexvalue indexlevel level
        obsvalue mid midprice pxmid kurs preis cours prix precio preço prezzo koers pris fiyat cena цена
        значение курс 价格 单位净值 基準価額 valeurliquidative valor wert curs
        rücknahmepreis anteilswert nettoinventarwert valorliquidativo valorcuota vlquota 기준가""",
    Role.RETURN: """
        ret return returns dlyret mthret totalreturn dailyreturn dailyreturns monthlyreturn simplereturn
        logreturn logreturns logret rendite rendement rendimiento retorno rendimento доходность 收益率
        dretwd""",
    Role.OPEN: """
        open opening openprice openingprice priceopen pxopen openprc openindexvalue opnpric eröffnung
        eröffnungskurs erster ouverture ouv apertura abertura öppen otwarcie açılış откр открытие 开盘
        开盘价 開盤 開盤價 開市 始値 시가 pembukaan mở mởcửa öffnen eroeffnung abrir otwarcia öppnings""",
    Role.HIGH: """
        high highprice pricehigh pxhigh highindexvalue hghpric dayhigh max hoch tageshoch höchstkurs
        plushaut haut máximo máxima massimo hoog högsta najwyższy yüksek макс максимум 最高 最高价
        最高價 高 高値 고가 tertinggi cao highest högst høy høj""",
    Role.LOW: """
        low lowprice pricelow pxlow lowindexvalue lwpric daylow min tief tagestief tiefstkurs plusbas
        bas mínimo mínima laag lägsta najniższy düşük мин минимум 最低 最低价 最低價 低 安値 저가
        terendah thấp lowest lägst lav""",
    Role.VOLUME: """
        volume vol volumes totalvolume pxvolume tickvol tickvolume realvolume adjvolume volumefrom
        volumeto quotevolume basevolume tradedvolume tradevolume tradingvolume acvoluns sharestraded
        totaltradedquantity tottrdqty noofshares turnover volumen volumi volym wolumen umsatz stücke
        hacim объём 成交量 成交额 成交金额 成交股數 成交筆數 numberofshares 成交金額 出来高 売買高
        거래량 거래대금 khốilượng""",
    Role.OTHER: """
        bid ask offer pxbid pxask bidlo askhi spread change chg net netchange netchg pctchange pctchg
        changepct changepercent percentchange chgpct1d chgnet1d variation variación variação veränderung
        prevclose previousclose preclose vwap average averageprice trades numtrades nooftrades count
        amount openint openinterest oi dividend dividends dividendamount divcash exdividend stocksplits
        splits splitfactor splitratio splitcoefficient capitalgains marketcap mktcap shrout
        sharesoutstanding retx cfacpr cfacshr adjfactor adjopen adjhigh adjlow unadjustedclose 前收盘
        涨跌 涨跌额 漲跌價差 漲跌點數 numberoftrades 涨跌幅 换手率 前日比 累计净值 日增长率 純資産総額
        分配金 등락률 대비 ausgabepreis totalnetassets netassets assetsundermanagement aum fundsize
        fondsvolumen cumulativereturn""",
}
ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in _words(words)}

DATE_WORDS = frozenset(
    _words("""
        date dates datetime timestamp time day dt asof asofdate tradedate tradingdate tradingday
        pricedate businessdate valuationdate navdate effectivedate exchangedate observationdate
        timeperiod period month yearmonth yyyymm yyyymmdd week quarter year caldt dlycaldt mthcaldt
        datadate namesdate opentime timeopen snappedat unix unixtime unixtimestamp epoch gmttime
        localtime datum data fecha dato päivämäärä pvm tarih tanggal ngày дата 日期 交易日期 交易日
        净值日期 时间 日付 データ日付 年月日 날짜 일자 ημερομηνία تاريخ التاريخ תאריך วันที่ trddt
        traddt 基準日 日付け jahr año année anno 年""")
)
# The parts of a date that has a column for each.
YEAR_WORDS = frozenset(_words("year jahr año année anno 年"))
MONTH_WORDS = frozenset(_words("month monat mes mois mese 月"))
DAY_WORDS = frozenset(_words("day tag día jour giorno 日"))
CLOCK_WORDS = frozenset(_words("time zeit uhrzeit heure hora ora czas время 时间 時刻"))

# Best first. A permanent number outranks a ticker, which can change or be reused.
ID_WORDS = _words("""
    permno gvkey ticker tickers symbol tic ric tckrsymb tscode secid stkcd isin cusip sedol code
    stockcode schemecode securityid assetid instrumentid seriesid security instrument asset stock тикер
    股票代码 证券代码 代码 銘柄コード コード 종목코드 id""")
# Labels too, but they tell series apart only where dates repeat.
LABEL_WORDS = frozenset(
    _words("""
        name series variable field attribute item boardid exchange market currency fund desk book
        portfolio permco iid per 名称""")
)

_MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari styczeń stycznia января январь ocak",
    "february februar février febrero fevereiro febbraio februari luty lutego февраля февраль şubat",
    "march märz maerz mrz mars marzo março maart mrt marzec marca марта mart",
    "april avril abril aprile kwiecień kwietnia апреля апрель nisan",
    "may mai mayo maio maggio mei maj maja мая май mayıs",
    "june juni juin junio junho giugno czerwiec czerwca июня июнь haziran",
    "july juli juillet julio julho luglio lipiec lipca июля июль temmuz",
    "august août agosto augustus augusti sierpień sierpnia августа ağustos",
    "september septembre septiembre setembro settembre wrzesień września сентября сентябрь eylül",
    "october oktober octobre octubre outubro ottobre październik października октября октябрь ekim",
    "november novembre noviembre novembro listopad listopada ноября ноябрь kasım",
    "december dezember décembre diciembre dezembro dicembre desember grudzień grudnia декабря декабрь aralık",
)


def _months() -> dict[str, int]:
    """Every abbreviation of three letters or more that means one month only."""
    found: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTH_NAMES, 1):
        for name in _words(names):
            for length in range(3, len(name) + 1):
                found.setdefault(name[:length], set()).add(month)
    return {word: months.pop() for word, months in found.items() if len(months) == 1}


MONTHS = _months()
# Words in a date that say nothing more about it.
DATE_FILLERS = frozenset(
    _words("""
        monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat
        sun montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so lundi mardi
        mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo segunda
        terça quarta quinta sexta feira lunedì martedì mercoledì giovedì venerdì sabato domenica maandag
        dinsdag woensdag donderdag vrijdag zaterdag zondag st nd rd th er of de г 年 月 日 년 월 일 火 水 木
        金 土 화 수 목 금 토 一 二 三 四 五 六""")
)

_NUMBERED = re.compile(r"^\d[a-z]?\. ")
_BRACKETED = re.compile(r"[(\[（].*?[)\]）]|\b(?:in )?(?:usd|eur|gbp|chf|jpy|inr)\b", re.IGNORECASE)
_ADJUSTED = re.compile(
    r"(?i:(?<!un)(?<!not )(?:(?:split|dividend|div)\W?)?adj(?:usted|ustment)?|ajus(?:tad[oa]|tée?)?"
    r"|(?<!un)bereinigte?r?|reinvested|(?<![不未])[前后]?复权|(?<!未)調整[後済]み?|(?:分配金)?再投資)"
)
_PRICE_OF = re.compile(
    r"^(?:price|daily|kurs|cours|precio|preco|prezzo|цена|日)(?:de|di|d)?|(?:price|kurs|koers|preis|pris)$"
)
_IDEOGRAPHS = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]+")
_CODE = re.compile(r"(?:(?<=[a-z])(?:Code|I[Dd]|Ticker|Symbol)|[ _.](?i:code|id|ticker|symbol|kodu))$|代码$")
_BARS = (Role.CLOSE, Role.LAST, Role.OPEN, Role.HIGH, Role.LOW)
_LISTED = {*ROLES, *DATE_WORDS, *ID_WORDS, *LABEL_WORDS}


@lru_cache(maxsize=4096)
def word(header: str) -> str:
    """A header as it is listed here: "4. Close (USD)" gives "close"."""
    whole = fold(header)
    if len(header) > 1000:  # the patterns below take quadratic time
        return whole
    if whole in _LISTED or (header.isascii() and header.isupper() and len(header) <= 5 and header.isalnum()):
        return whole
    parts = header.split()
    if len(parts) > 4 and header.endswith("."):  # a name and the sentence that explains it
        starts = (fold("".join(parts[:length])) for length in (2, 1))
        return next((start for start in starts if start in ROLES), whole)
    if len(header) < 100 and (plain := _ADJUSTED.sub("", header)) != header:
        found = role(plain)
        if found is not None and found is not Role.RETURN:
            return "adjclose" if found < Role.RETURN else "adjvolume" if found is Role.VOLUME else "adjopen"
    text = _BRACKETED.sub("", _NUMBERED.sub("", header))
    bare = fold(text) or whole
    if bare in _LISTED:
        return bare
    if ROLES.get(field := _PRICE_OF.sub("", bare, count=1)) in _BARS:
        return field
    # Two languages in one header, which must agree: "收盘Close" is a field, but "上证Close" a series.
    native, latin = fold("".join(_IDEOGRAPHS.findall(text))), fold(_IDEOGRAPHS.sub("", text))
    return latin if native in _LISTED and latin in _LISTED else bare


def role(header: str) -> Role | None:
    return ROLES.get(word(header))


def is_date_word(header: str) -> bool:
    return word(header) in DATE_WORDS


def is_label_word(header: str) -> bool:
    return word(header) in ID_WORDS or word(header) in LABEL_WORDS or bool(_CODE.search(header))


def is_known(header: str) -> bool:
    return role(header) is not None or is_date_word(header) or is_label_word(header)
