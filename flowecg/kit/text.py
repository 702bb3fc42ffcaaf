"""Text as people save it, and text made safe to show."""

import codecs
import re

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# The accents of German, French, Spanish, Portuguese, Italian and the Nordic languages. Where
# another code page has a letter of its own at the same byte, such as Czech ř at ø, the accent
# counts only in the places in which the Western language has it.
_WESTERN_ACCENTS = (
    "[äöüß]",
    r"[âçéôüœ]|[îû](?=[clmnrt])|(?<=[aeiou])[ëï]|[àù]\b|(?<=[a-z])è(?=[^aeiouyk])|ê(?=[lmnptv][aeisr]|ch)",
    "[áéíóúü]|ñ(?=[aeiouáéíóú])",
    "[áâçéíóôú]|ã(?=[eo])|(?<=h)ã|õ(?=e)|ê(?=s|n[ct])",
    r"[àèéòù]\b|(?<=[ds])ì\b",
    "[åäöé]|ø(?![aeiouáíì])|(?<![aeiou])æ(?![aeiouw])",
)
_WESTERN_SIGNS = re.compile(
    r"(?<=[a-z])\u2019|(?<![^\s\d])[\u2013—±\xd7°€§](?![^\s\dCF,;])|(?<![^\W\d])µ(?=[a-zV]\b)"
    r"|(?<=[ms])²|(?<=[ -~])\xa0(?![^\0-~])"
)


def sniff_encoding(head: bytes) -> str:
    """The codec for a text that starts with `head`; cp1252 if it is no form of Unicode."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16, every other byte of mostly Latin text is zero.
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)  # The head may end mid-character.
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def is_western(text: str) -> bool:
    """Whether a text that was read as cp1252 makes sense, and so was in no other code page."""
    for word in re.findall(r"(?:[a-z]|[^\0-~])+", _WESTERN_SIGNS.sub(" ", text).lower()):
        if word.isascii():
            continue
        if re.search(r"[^a-z]{4}|^[^a-z]{2,}$", word):  # Other scripts have no plain letters.
            return False
        if not any(re.sub(accents, "", word).isascii() for accents in _WESTERN_ACCENTS):
            return False
    return True


def printable(text: object) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda found: ascii(found.group())[1:-1], str(text))


def spreadsheet_safe(text: str) -> str:
    """`text` for a CSV cell: an apostrophe goes before anything that would start a formula."""
    starts_formula = text[:1] in ("\t", "\r") or text.lstrip()[:1] in ("=", "+", "-", "@")
    return f"'{text}" if starts_formula else text
