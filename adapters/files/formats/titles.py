"""What a column's title says that it holds."""

import re
import unicodedata
from collections.abc import Sequence

PATTERNS = {
    "open": r"(?:price)?open(?:ing)?(?:price)?|o",
    "high": r"(?:price)?high(?:est)?(?:price)?|h|max",
    "low": r"(?:price)?low(?:est)?(?:price)?|l|min",
    "close": r"(?:price)?clos(?:e|ing)(?:price|last)?|c",
    "last": r"(?:last|trade)?price|last",
    "value": r"adj(?:usted)?close|(?:price|close)usdt?|value|p",
    "opening": r"(?:open(?:ing)?|start|begin)(?:time|date|ts)\w*|startedat|candledatetimeutc"
    r"|(?:time|date|(?:time)?period|window|interval|bar)(?:open|start)",
    "date": r"date|day",
    "time": r"(?:unix|epoch|utc|gmt|local|date|time(?:stamp)?|ms|s){1,4}|ts|t|start"
    r"|(?:date|time)(?:time|stamp)?[a-z]{1,2}[sd]?t",
    "closing": r"(?:clos(?:e|ing)|end)(?:time|date|ts)\w*"
    r"|(?:time|date|(?:time)?period|window|interval|bar)(?:close|end)",
    "base": r"(?:base(?:asset|token)?|real)vol(?:ume)?|vol(?:ume)?(?:base|from|traded)",
    "volume": r"(?:total|candleacctrade)?vol(?:ume)?|v|qty|quantity",
    "turnover": r"(?:quote(?:asset)?|usdt?|dollar)vol(?:ume)?|turnover|qv?|candleacctradeprice"
    r"|vol(?:ume)?(?:(?:ccy)?quote|to|currency|notional)",
    "ticks": r"tick(?:vol(?:ume)?|qty)|vol(?:ume)?(?:ticks|contracts|lots)|contracts",
    "count": r"(?:n|num|numberof)?trades?(?:count)?|count|transactions",
    "symbol": r"symbol|ticker|pair|instrumentname",
}
TRANSLATIONS = {
    "open": "Eröffnung Eröffn Eröffnungskurs Erster Ouverture Ouv Apertura Abertura Otwarcie Açılış"
    " Öppen Öppning Pembukaan Mở Откр Открытие 开盘 开盘价 開盤 開盤價 開市 始値 시가",
    "high": "Hoch Höchst Höchstkurs Tageshoch Haut PlusHaut Máximo Máxima Massimo Hoog Najwyższy"
    " Maks Yüksek Högst Högsta Tertinggi Cao Макс Максимум 高 最高 最高价 最高價 高値 고가",
    "low": "Tief Tiefst Tiefstkurs Tagestief Bas PlusBas Mínimo Mínima Laag Najniższy Düşük"
    " Lägst Lägsta Terendah Thấp Мин Минимум 低 最低 最低价 最低價 安値 저가",
    "close": "Schluss Schlusskurs Clôture Fermeture Cierre Fechamento Chiusura Slot Slotkoers"
    " Zamknięcie Kapanış Stängning Закр Закрытие 收盘 收盘价 收盤 收盤價 收市 終値 종가",
    "last": "Zuletzt Letzter Kurs Preis Dernier Cours Prix Último Precio Preço Prezzo Laatste Koers"
    " Ostatnio Şimdi Son Fiyat Senaste Terakhir LầnCuối Цена 价格 価格 가격",
    "date": "Datum Fecha Data Tarih Tanggal Ngày Дата 日期 日付 日付け 날짜 일자",
    "time": "Zeit Uhrzeit Zeitstempel Hora Heure Ora Tijd Czas Saat Tid Время"
    " 时间 時間 時刻 日時 시간",
    "volume": "Volumen Volumi Wolumen Hacim Hac Volym KL Объём 成交量 交易量 出来高 거래량",
    "turnover": "Оборот 成交额 成交額 売買代金 거래대금",
}
MATCHERS = {role: re.compile(pattern) for role, pattern in PATTERNS.items()}
TIMED = ("opening", "date", "time", "closing")
VOLUME_IN = re.compile(r"vol(?:ume)?[\W_]+(?:in )?(?!(?:[a-z]?ma|avg)\d*\b)([a-z0-9]{2,10})\W*")
FIXED_POINT = re.compile(r"(?:(?<=[_ ])e|(?<=[a-z])E)(\d\d?)$")  # close_e8, closeE8
AMOUNT = re.compile(r"vol|amount|amt|notional|qty|size|value|^(?:sum|cost|base|quote|umsatz)$")
PART_OF_AMOUNT = re.compile(r"taker|maker|buy|sell|bid|ask|delta|24|adj|avg|ma\d*$|^(?:up|down)")


def folded(title: str) -> str:
    """Letters and digits alone, without case or accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", title).casefold().replace("ı", "i"))


TRANSLATED = {folded(word): role for role, words in TRANSLATIONS.items() for word in words.split()}


def role_of(title: str) -> str:
    """A key of `PATTERNS`, or nothing."""
    plain = unicodedata.normalize("NFKC", FIXED_POINT.sub("", title[:100])).casefold().strip()
    if not VOLUME_IN.fullmatch(plain):
        plain = re.sub(r"\(.*\)|\[.*\]|[+-][\d:]+$|^\d[ab]?\. ", "", plain)
    name = folded(plain)
    known = (role for role, matcher in MATCHERS.items() if matcher.fullmatch(name))
    return TRANSLATED.get(name) or next(known, "")


def roles_of(header: Sequence[str]) -> list[str]:
    """Beside `t`, `l` or `v`, the capital letter is something else, such as the takers' volume."""
    small = {title for title in header if len(title) == 1 and title.islower()}
    return [
        "" if title.isupper() and title.lower() in small else role_of(title) for title in header
    ]


def may_be_volume(title: str) -> bool:
    """Of the whole candle, in whatever unit."""
    name = folded(title[:100])
    return bool(AMOUNT.search(name)) and not PART_OF_AMOUNT.search(name)
