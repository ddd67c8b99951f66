"""Back-off n-gram models in CMU Sphinx's binary format, whose files end in .lm.bin.

After a header come the tables of quantised scores, the n-grams of each order, and the words. The
n-grams form a tree that grows backwards: the children of `b c` are the trigrams `a b c`.
"""

import io
import math
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats.arpa import NEVER, Arpa, Section

_MAGIC = b"Trie Language Model"
_TO_LOG10 = math.log10(1.0001)  # Sphinx's logarithms are to that base
_CODE_BITS = 16  # of a quantised score, which is an index into a table
_UNIGRAM = np.dtype([("log_prob", "<f4"), ("log_backoff", "<f4"), ("first_child", "<u4")])
_PADDING = 8  # bytes after the rows of each order


def _read_array(stream: io.BytesIO, dtype: np.dtype | str, count: int) -> Array:
    return np.frombuffer(stream.read(np.dtype(dtype).itemsize * count), dtype, count)


def _read_bit_fields(stream: io.BytesIO, num_rows: int, widths: list[int]) -> list[Array]:
    """Read rows of unaligned integers that have these numbers of bits, and return the columns."""
    row_bits = sum(widths)
    content = _read_array(stream, "u1", math.ceil(num_rows * row_bits / 8) + _PADDING)
    # Eight rows fill whole bytes, so a field of every eighth row is one strided array.
    columns = [np.empty(num_rows, np.int32) for _ in widths]
    for row in range(min(8, num_rows)):
        first_bit = row * row_bits
        for column, width in zip(columns, widths, strict=True):
            shape, (offset, shift) = column[row::8].shape, divmod(first_bit, 8)
            around = np.ndarray(shape, "<i8", content.data, offset, (row_bits,))
            column[row::8] = (around >> shift) & ((1 << width) - 1)
            first_bit += width
    return columns


def _read_score_table(stream: io.BytesIO) -> Array:
    return _in_log10(_read_array(stream, "<f4", 1 << _CODE_BITS))


def _in_log10(scores: Array) -> Array:
    return np.maximum(scores.astype(np.float64) * _TO_LOG10, NEVER)


def _read_model(stream: io.BytesIO) -> Arpa:
    if stream.read(len(_MAGIC)) != _MAGIC:
        raise ValueError("it begins otherwise")
    order = _read_array(stream, "u1", 1).item()
    num_words, *counts = _read_array(stream, "<u4", order).tolist()
    if counts:
        stream.read(4)  # this once named the kind of quantisation
    # Each order above the first has a table of probabilities and, but for the last, of back-offs.
    tables = iter([_read_score_table(stream) for _ in range(2 * len(counts) - 1)])
    # One more row ends the children of each order's last n-gram.
    unigrams = _read_array(stream, _UNIGRAM, num_words + 1)
    rows, first_child = np.arange(num_words, dtype=np.int32)[:, None], unigrams["first_child"]
    scores = (_in_log10(unigrams[name][:-1]) for name in ("log_prob", "log_backoff"))
    sections = [Section(rows, *scores)]
    for count, num_children in zip(counts, [*counts[1:], None], strict=False):
        # The header may count more n-grams than the tree has, so the parents have the last word.
        children: Array = np.diff(first_child[: len(rows) + 1].astype(np.int64))
        if (used := children.sum()) > count:
            raise ValueError("it has more n-grams than it declares")
        widths = [num_words.bit_length(), _CODE_BITS]
        if num_children is None:
            words, prob_codes = _read_bit_fields(stream, count + 1, widths)
            log_probs, log_backoffs = next(tables)[prob_codes[:used]], np.zeros(used)
        else:
            widths += [_CODE_BITS, num_children.bit_length()]
            words, backoff_codes, prob_codes, first_child = _read_bit_fields(
                stream, count + 1, widths
            )
            log_probs = next(tables)[prob_codes[:used]]
            log_backoffs = next(tables)[backoff_codes[:used]]
        rows = np.column_stack([words[:used], rows.repeat(children, axis=0)])
        sections.append(Section(rows, log_probs, log_backoffs))
    num_bytes = _read_array(stream, "<u4", 1).item()
    text = _read_array(stream, "u1", num_bytes).tobytes()
    spellings = text.decode(errors="backslashreplace").split("\0")[:-1]  # not all are in UTF-8
    if len(spellings) != num_words or any((s.words >= num_words).any() for s in sections):
        raise ValueError("it has other words than it declares")
    return Arpa(spellings, sections)


def read_sphinx_lm(path: Path) -> Arpa:
    try:
        return _read_model(io.BytesIO(path.read_bytes()))
    except ValueError:
        raise UserError(
            f"{path} is damaged, or is no binary language model of Sphinx; install it again"
        ) from None
