"""Python's codecs for the names and numbers that SAS and SPSS give to encodings."""

from __future__ import annotations

import codecs
import re

from procsurvey.errors import ScriptError

ANY = "any"
"""ENCODING=ANY: what a file declares is to be disregarded."""

# A codec, the codes for it in the header of a sas7bdat file, and SAS's long and short names.
_ENCODINGS = (
    ("utf-8", (20,), "utf8"),
    ("ascii", (28,), "us-ascii ansi"),
    ("iso8859-1", (29,), "latin1 lat1"),
    ("iso8859-2", (30,), "latin2 lat2"),
    ("iso8859-3", (31,), "latin3 lat3"),
    ("iso8859-4", (32,), "latin4 lat4"),
    ("iso8859-5", (33,), "cyrillic cyrl"),
    ("iso8859-6", (34,), "arabic arab"),
    ("iso8859-7", (35,), "greek grek"),
    ("iso8859-8", (36,), "hebrew hebr"),
    ("iso8859-9", (37,), "latin5 lat5"),
    ("iso8859-10", (38,), "latin6 lat6"),
    ("iso8859-11", (39,), "thai"),
    ("iso8859-13", (52, 242), "latin7 lat7 pcoem921 p921"),
    ("iso8859-14", (227,), "latin8 lat8"),
    ("iso8859-15", (40,), "latin9 lat9"),
    ("iso8859-16", (), "latin10"),
    ("cp437", (41,), ""),
    ("cp850", (42,), ""),
    ("cp852", (43,), ""),
    ("cp857", (44,), ""),
    ("cp858", (45,), ""),
    ("cp862", (46,), ""),
    ("cp864", (47,), ""),
    ("cp865", (48,), ""),
    ("cp866", (49,), ""),
    ("cp869", (50,), ""),
    ("cp874", (51,), ""),
    ("cp720", (55,), ""),
    ("cp737", (56,), ""),
    ("cp775", (57,), ""),
    ("cp860", (58,), ""),
    ("cp863", (59,), ""),
    ("cp1250", (60,), "wlatin2 wlt2"),
    ("cp1251", (61,), "wcyrillic wcyr"),
    ("cp1252", (62,), "wlatin1 wlt1"),
    ("cp1253", (63,), "wgreek wgrk"),
    ("cp1254", (64,), "wturkish wtur"),
    ("cp1255", (65,), "whebrew wheb"),
    ("cp1256", (66,), "warabic wara"),
    ("cp1257", (67,), "wbaltic wbal"),
    ("cp1258", (68,), "wvietnamese wvie"),
    ("mac-roman", (69,), "aroman arom"),
    ("mac-arabic", (70,), "aarabic aara"),
    ("mac-greek", (72,), "agreek agrk"),
    ("mac-turkish", (75,), "aturkish atur"),
    ("mac-cyrillic", (76, 246), "acyrillic acyr aukrainian aukr"),
    ("mac-iceland", (163,), "aiceland aice"),
    ("mac-croatian", (245,), "acroatian acro"),
    ("mac-romanian", (247,), "aromanian"),
    ("cp950", (118, 123), "ms-950 ywin big5"),
    ("gbk", (126, 128), "ms-936 zwin ibm-1381 zpce"),
    ("gb18030", (125, 205), "euc-cn zeuc gbke"),
    ("euc_jp", (134,), "euc-jp jeuc"),
    ("cp932", (136, 137, 138), "ms-932 j932 ibm-942 j942 shift-jis sjis"),
    ("shift_jisx0213", (248,), ""),
    ("cp949", (140, 141, 142), "euc-kr keuc ibm-949 kpce ms-949 kwin"),
    ("iso2022_jp", (167,), ""),
    ("iso2022_kr", (168,), ""),
)
_BY_NAME = {name: codec for codec, _, names in _ENCODINGS for name in names.split()}
_BY_CODE = {code: codec for codec, codes, _ in _ENCODINGS for code in codes}
_WITHOUT_CODEC = {
    53: "pcoem922",
    54: "pcoem1129",
    71: "ahebrew",
    73: "athai",
    119: "euc-tw",
    169: "iso-2022-cn",
    172: "iso-2022-cn-ext",
}
_UNDECLARED_CODES = (0, 204)
_NUMBERED = re.compile(r"(?:pcoem|msdos|ebcdic|windows-|ms-|ibm-|p)(\d{3,4})")
# Files that go by the name of a national standard hold the characters that Windows added to it.
_WIDER = {"euc_kr": "cp949", "gb2312": "gbk", "big5": "cp950", "shift_jis": "cp932"}
_CODE_PAGES = {
    65001: "utf-8",
    10000: "mac-roman",
    20127: "ascii",
    20866: "koi8-r",
    21866: "koi8-u",
    20932: "euc_jp",
    51932: "euc_jp",
    51936: "gbk",
    51949: "cp949",
    54936: "gb18030",
}


def find_codec(encoding: str) -> str | None:
    """Python's name for an encoding that is given by SAS's name or Python's."""
    name = encoding.strip().lower()
    name = _BY_NAME.get(name, name)
    if numbered := _NUMBERED.fullmatch(name):
        name = f"cp{numbered[1]}"
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    name = codecs.lookup(name).name
    is_for_files = name not in ("idna", "punycode") and "escape" not in name
    return _WIDER.get(name, name) if is_for_files else None


def codec_of(encoding: str) -> str:
    """As `find_codec`, with an error for a name that cannot be used."""
    if codec := find_codec(encoding):
        return codec
    if encoding.lower() in _WITHOUT_CODEC.values():
        hint = "convert the file to UTF-8, with iconv or in SAS"
        raise ScriptError(f"procsurvey cannot decode {encoding}", hint=hint)
    hint = "usual ones are utf-8, wlatin1, wlatin2, wcyrillic, euc-kr, euc-cn, big5 and shift-jis"
    raise ScriptError(f"{encoding} is not a known encoding", hint=hint)


def codec_or_any(encoding: str) -> str:
    """As `codec_of`, for the options that also take ANY and ASCIIANY."""
    return ANY if encoding.strip().lower() in (ANY, "asciiany") else codec_of(encoding)


def codec_for_writing(encoding: str | None) -> str:
    """The codec of a file to be written, which is UTF-8 unless ENCODING= names another."""
    codec = codec_or_any(encoding or ANY)
    return "utf-8" if codec == ANY else codec


def sas_header_encoding(code: int) -> str | None:
    """The encoding that a sas7bdat file or catalog declares, if any. It may have no codec."""
    if code in _UNDECLARED_CODES:
        return None
    return _BY_CODE.get(code) or _WITHOUT_CODEC.get(code) or f"SAS's number {code}"


def code_page_encoding(number: int) -> str:
    """The codec for a Windows code page number, as SPSS files give it."""
    if 28591 <= number <= 28606:
        return f"iso8859-{number - 28590}"
    return _CODE_PAGES.get(number, f"cp{number}")
