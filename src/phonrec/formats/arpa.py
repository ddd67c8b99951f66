"""Back-off n-gram models in the ARPA format."""

import gzip
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import atomic
from phonrec.formats.htk.quoting import unescaped
from phonrec.formats.text import Line, read_lines

BOS, EOS = "<s>", "</s>"
NEVER = -99.0  # ARPA's stand-in for log10(0)
_MARKS = {
    **dict.fromkeys(("<S>", "!ENTER", "!SENT_START", "SENT-START", "SENT_START"), BOS),
    **dict.fromkeys(("</S>", "!EXIT", "!SENT_END", "SENT-END", "SENT_END"), EOS),
    "!!UNK": "<unk>",
}
_ESCAPED = re.compile(r"""^\\['"]|\\[23][0-7]{2}""")

Ngrams = dict[tuple[str, ...], tuple[float, float]]


@dataclass(frozen=True)
class Arpa:
    orders: list[Ngrams]  # per order: n-gram -> log10 probability and back-off weight

    @property
    def vocabulary(self) -> list[str]:
        return [word for (word,) in self.orders[0] if word not in (BOS, EOS)]


def _pass_header(lines: Iterator[Line], path: Path) -> bool:
    """Returns whether the model is IRSTLM's unfinished kind, which looks like any other."""
    is_unfinished = False
    for line in lines:
        if line.text.lower() == "\\data\\":
            return is_unfinished
        is_unfinished |= line.text.split()[0] in ("iARPA", "qARPA")
    raise UserError(f"{path} has no \\data\\ line; give a language model in ARPA format")


def _as_htk_means(orders: list[Ngrams]) -> list[Ngrams]:
    """HTK escapes a leading quote, and by default writes letters outside ASCII in octal."""
    names = {word: unescaped(word.encode()) for (word,) in orders[0] if _ESCAPED.search(word)}
    if not names or any((name,) in orders[0] for name in names.values()):
        return orders
    return [
        {tuple(names.get(word, word) for word in words): scores for words, scores in own.items()}
        for own in orders
    ]


def read_arpa(path: Path) -> Arpa:
    lines = read_lines(path)
    if _pass_header(lines, path):
        raise UserError(
            f"{path} is in a form of IRSTLM's own; convert it with its compile-lm --text=yes"
        )
    declared: list[int] = []
    orders: list[Ngrams] = []
    for line in lines:
        if line.text.startswith("\\"):
            if line.text.lower() == "\\end\\":
                break
            if line.text.lower() != f"\\{len(orders) + 1}-grams:":
                raise line.error(f"expected \\{len(orders) + 1}-grams: or \\end\\")
            orders.append({})
        elif not orders:
            if not (match := re.fullmatch(r"ngram\s+\d+\s*=\s*(\d{1,18})", line.text.lower())):
                raise line.error("expected a count such as 'ngram 1=100'")
            declared.append(int(match[1]))
        else:
            order, fields = len(orders), line.fields()
            if len(fields) not in (order + 1, order + 2):
                raise line.error(f"write a log probability, {order} word(s) and maybe a back-off")
            score = max(line.number_in(fields[0], "a log probability"), NEVER)
            backoff = line.number_in(fields[-1], "a back-off") if fields[order + 1 :] else 0.0
            if max(score, backoff) > -NEVER + 1:
                raise line.error("this is too large for a logarithm; make the model again")
            words = tuple([_MARKS.get(word, word) for word in fields[1 : order + 1]])
            if words in orders[-1]:
                raise line.error(f"'{' '.join(words)}' is listed twice; keep one")
            orders[-1][words] = (score, max(backoff, NEVER))
    else:
        raise UserError(f"{path} has no \\end\\ line, so it is cut short; copy it again")
    orders += [{} for count in declared[len(orders) :] if not count]  # a section may be left out
    if (found := [len(ngrams) for ngrams in orders]) != declared or not orders:
        raise UserError(f"{path} declares {declared} n-grams but holds {found}; make it again")
    if (BOS,) not in orders[0] or (EOS,) not in orders[0]:
        raise UserError(f"{path} lacks {BOS} or {EOS}; train the model with sentence marks")
    return Arpa(_as_htk_means([ngrams for ngrams in orders if ngrams]))


def write_arpa(path: Path, model: Arpa) -> None:
    lines = ["\\data\\"]
    lines += [f"ngram {order}={len(ngrams)}" for order, ngrams in enumerate(model.orders, 1)]
    for order, ngrams in enumerate(model.orders, 1):
        lines += ["", f"\\{order}-grams:"]
        for words, (score, backoff) in ngrams.items():
            tail = f"\t{backoff:.6f}" if backoff and order < len(model.orders) else ""
            lines.append(f"{score:.6f}\t{' '.join(words)}{tail}")
    content = "\n".join([*lines, "", "\\end\\", ""]).encode()
    with atomic(path) as partial:
        partial.write_bytes(gzip.compress(content, 4, mtime=0) if path.suffix == ".gz" else content)
