"""Which requests count, and which content each is for."""

import re
import unicodedata

COUNTED, LEFT_OUT, UNREADABLE = range(3)

_STATUS = re.compile(r"(?:\w+/)?(\d{1,3})(?:[.,]\d+| [A-Za-z ]+)?|-", re.ASCII)
_PROTOCOL = re.compile(r"(?<! ) +HTTP/[\d.]+[ \\]*$", re.IGNORECASE)


def judge_method(text: str) -> int:
    method = unicodedata.normalize("NFKC", text).strip().upper()
    if method == "GET":
        return COUNTED
    return UNREADABLE if method.strip(".,;:'\"") in ("", "GET") else LEFT_OUT


def judge_status(text: str) -> int:
    if not (match := _STATUS.fullmatch(text.strip())):
        return UNREADABLE
    return COUNTED if match[1] in ("200", "206", "304") else LEFT_OUT


RULES = {
    "method": (judge_method, "not GET"),
    "status": (judge_status, "status not 200, 206 or 304"),
}


def split_request(request: str) -> tuple[str, str]:
    """The method and the URL of a request line, which may lack its protocol."""
    method, _, rest = request.lstrip().partition(" ")
    return method or "-", _PROTOCOL.sub("", rest).lstrip()


def content_id(text: str, drop_query: bool) -> str:
    """The id as we keep it: with one spelling for each accented letter."""
    if drop_query:
        text = text.partition("?")[0] or text
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text).encode(errors="backslashreplace").decode()
