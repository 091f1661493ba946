"""Find a text file's encoding, and turn it into UTF-8."""

import codecs
import re

import pyarrow as pa

from spareflow.errors import InputError
from spareflow.ingest.words import settings_lines

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 2**20
_STRAY = re.compile("[\udc80-\udcff]")


def to_utf8(name: str, content: bytes, stated: str | None, table: str) -> tuple[bytes, str]:
    """The content as UTF-8 without a mark, and the encoding that it had. A mark outranks the setting."""
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, stated = content[len(codecs.BOM_UTF8) :], None
    encoding = marked or stated or _unmarked_utf16(content)
    if encoding is None:
        if b"\0" in content:
            raise InputError(f"{name}: it is not a table that Spareflow can read. Save it as CSV, xlsx or Parquet.")
        if _is_utf8(content):
            return content, "UTF-8"
        if (mended := _mostly_utf8(content)) is not None:
            return mended, "UTF-8 with stray CP1252 letters"
        encoding = _code_page(name, content, table)
    try:
        return content.decode(encoding).encode(), encoding.upper()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, row {line}: the text is not {encoding.upper()}. Save the file as UTF-8, or name its encoding in "
            f"spareflow.toml:{settings_lines(f'sources.{table}', _encoding_line(content))}"
        ) from None


def _is_utf8(content: bytes) -> bool:
    offsets = pa.array([0, len(content)], pa.int64()).buffers()[1]
    try:
        pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(content)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) < max(1, len(content[:4096]) // 8) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _sample(content: bytes) -> bytes:
    """Whole lines from the first one that is not ASCII."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 1) if first else 0
    sample = content[start : start + _SAMPLE_BYTES]
    return sample if len(sample) < _SAMPLE_BYTES else sample[: max(sample.rfind(b"\n"), sample.rfind(b"\r"))]


def _mostly_utf8(content: bytes) -> bytes | None:
    """A UTF-8 file into which another program wrote a few Western letters."""
    text = _sample(content).decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) < 2 * strays or re.search("[\udc80-\udcff]{3}", text):
        return None
    if _is_korean(_sample(content)):
        return None
    whole = content.decode(errors="surrogateescape")
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), whole).encode()


def _code_page(name: str, content: bytes, table: str) -> str:
    """Statistical detectors confuse code pages on short tables, so each of the two is held to a plain test."""
    sample = _sample(content)
    if _is_korean(sample):
        return "cp949"
    # Western words have an accent here and there; other scripts fill whole words with such bytes.
    in_runs = sum(map(len, re.findall(rb"[\x80-\x9f\xa1-\xff]{3,}", sample)))
    if in_runs * 4 <= len(re.findall(rb"[\x80-\xff]", sample)):
        return "cp1252"
    raise InputError(
        f"{name}: the text is not UTF-8, UTF-16, CP949 or CP1252. Save the file as UTF-8, or name its encoding in "
        f"spareflow.toml:{settings_lines(f'sources.{table}', _encoding_line(content))}"
    )


def _is_korean(sample: bytes) -> bool:
    try:
        text = sample.decode("cp949")
    except UnicodeDecodeError:
        return False
    # Pairs of Western letters can decode too, but to rare syllables, or to lone ones inside Latin words.
    letters = "".join(re.findall(r"[^\x00-\x7f]", text))
    syllables = re.findall(r"[가-힣]{2,}|(?<![A-Za-z])[가-힣](?![A-Za-z])", text)
    common = sum(len(syllable.encode("euc_kr")) == 2 for syllable in "".join(syllables))
    signs = len(re.findall(r"[^\w]|[\u0370-\u03ff\u2100-\u33ff\uff00-\uffef]", letters))
    return common > 0 and common >= 0.8 * (len(letters) - signs)


def _encoding_line(content: bytes) -> str:
    from charset_normalizer import from_bytes

    guess = from_bytes(_sample(content)).best()
    return f'encoding = "{guess.encoding if guess else "cp1252"}"  # a guess: look at the result with spareflow check'
