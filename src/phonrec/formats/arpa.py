"""Back-off n-gram models in the ARPA format."""

import gzip
import re
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import atomic
from phonrec.formats.text import read_lines

BOS, EOS = "<s>", "</s>"
NEVER = -99.0  # ARPA's stand-in for log10(0)

Ngrams = dict[tuple[str, ...], tuple[float, float]]


@dataclass(frozen=True)
class Arpa:
    orders: list[Ngrams]  # per order: n-gram -> log10 probability and back-off weight

    @property
    def vocabulary(self) -> list[str]:
        return [word for (word,) in self.orders[0] if word not in (BOS, EOS)]


def read_arpa(path: Path) -> Arpa:
    lines = read_lines(path)
    if not any(line.text.lower() == "\\data\\" for line in lines):
        raise UserError(f"{path} has no \\data\\ line; give a language model in ARPA format")
    declared: list[int] = []
    orders: list[Ngrams] = []
    marks = {BOS.upper(): BOS, EOS.upper(): EOS}
    for line in lines:
        if line.text.startswith("\\"):
            if line.text.lower() == "\\end\\":
                break
            if line.text.lower() != f"\\{len(orders) + 1}-grams:":
                raise line.error(f"expected \\{len(orders) + 1}-grams: or \\end\\")
            orders.append({})
        elif not orders:
            if not (match := re.fullmatch(r"ngram\s+\d+\s*=\s*(\d+)", line.text.lower())):
                raise line.error("expected a count such as 'ngram 1=100'")
            declared.append(int(match[1]))
        else:
            order, fields = len(orders), line.fields()
            if len(fields) not in (order + 1, order + 2):
                raise line.error(f"write a log probability, {order} word(s) and maybe a back-off")
            score = max(line.number_in(fields[0], "a log probability"), NEVER)
            backoff = line.number_in(fields[-1], "a back-off") if fields[order + 1 :] else 0.0
            words = tuple([marks.get(word, word) for word in fields[1 : order + 1]])
            if words in orders[-1]:
                raise line.error(f"'{' '.join(words)}' is listed twice; keep one")
            orders[-1][words] = (score, max(backoff, NEVER))
    else:
        raise UserError(f"{path} has no \\end\\ line, so it is cut short; copy it again")
    if (found := [len(ngrams) for ngrams in orders]) != declared or not orders:
        raise UserError(f"{path} declares {declared} n-grams but holds {found}; make it again")
    if (BOS,) not in orders[0] or (EOS,) not in orders[0]:
        raise UserError(f"{path} lacks {BOS} or {EOS}; train the model with sentence marks")
    return Arpa(orders)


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
