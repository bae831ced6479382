"""Read a YAML file that is not Unicode as Windows-1252, as far as its words bear that out."""

import re

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_SIGNS = "€£¢¥“”„‘’«»–—°·\xa0"
_ACCENTED = "À-ÖØ-öø-ÿœ"
_WESTERN = re.compile(f"[A-Za-z{_ACCENTED}{_SIGNS}]+")
# Other scripts come out as runs of accented letters, or as words with no plain letter at all.
_FOREIGN = re.compile(
    f"[{_ACCENTED}]{{3}}|^(?!à$)[^A-Za-z]*[{_ACCENTED}][^A-Za-z]*$|[{_SIGNS}]{{4}}"
)


def decode_western(content: bytes) -> str:
    """Any other word keeps U+FFFD, which does no harm in a comment and is refused in a value."""
    text = content.decode(errors="replace")
    if any(not word.isascii() and _is_utf8(word) for word in _WORD.findall(content)):
        return text
    return _WORD.sub(_recoded, content).decode(errors="replace")


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode(errors="replace")


def _recoded(word: re.Match[bytes]) -> bytes:
    text = word[0].decode("cp1252", "replace")
    is_western = len(text) < 100 and _WESTERN.fullmatch(text) and not _FOREIGN.search(text)
    is_mixed = not word[0].decode(errors="ignore").isascii() and "\xa0" not in text
    return text.encode() if is_western and not is_mixed else word[0]
