"""Interpolated Kneser-Ney n-gram models, with Chen and Goodman's three discounts."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec._options import Options, option
from phonrec.formats.arpa import BOS, EOS, NEVER, Arpa, write_arpa
from phonrec.formats.dictionary import read_lexicon
from phonrec.formats.spellings import Spellings
from phonrec.formats.transcripts import read_transcripts

log = logging.getLogger(__name__)
Ngram = tuple[str, ...]


def _adjusted_counts(sentences: Iterable[Sequence[str]], order: int) -> list[Counter[Ngram]]:
    """Plain counts at the top order and at sentence starts; elsewhere, distinct predecessors."""
    counts: list[Counter[Ngram]] = [Counter() for _ in range(order)]
    for sentence in sentences:
        words = (BOS, *sentence, EOS)
        for end in range(2, len(words) + 1):
            ngram = words[max(0, end - order) : end]
            counts[len(ngram) - 1][ngram] += 1
    for higher in reversed(range(1, order)):
        counts[higher - 1].update(ngram[1:] for ngram in counts[higher])
    return counts


def _discounts(counts: Iterable[int]) -> list[float]:
    """For counts of 1, 2 and more; fixed values where the text is too small to tell."""
    n = Counter(counts)
    if all(n[k] for k in (1, 2, 3, 4)):
        y = n[1] / (n[1] + 2 * n[2])
        estimates = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
        if min(estimates) > 0:
            return estimates
    return [0.5, 1.0, 1.5]


def train_ngram(
    sentences: Iterable[Sequence[str]], order: int, vocabulary: Iterable[str] = ()
) -> Arpa:
    """A word of `vocabulary` that the sentences lack gets its share of the unigrams' discounts."""
    counts = _adjusted_counts(sentences, order)
    unseen = {(word,) for word in vocabulary} - counts[0].keys()
    probability: dict[Ngram, float] = {(): 1 / (len(counts[0]) + len(unseen))}
    backoff: dict[Ngram, float] = {}
    for ngrams in counts:
        discounts = _discounts(ngrams.values())
        total: dict[Ngram, float] = defaultdict(float)
        freed: dict[Ngram, float] = defaultdict(float)
        for ngram, count in ngrams.items():
            total[ngram[:-1]] += count
            freed[ngram[:-1]] += discounts[min(count, 3) - 1]
        backoff |= {history: freed[history] / total[history] for history in total}
        for ngram, count in ngrams.items():
            own = (count - discounts[min(count, 3) - 1]) / total[ngram[:-1]]
            probability[ngram] = own + backoff[ngram[:-1]] * probability[ngram[1:]]

    def entry(ngram: Ngram) -> tuple[float, float]:
        score = NEVER if ngram == (BOS,) else math.log10(probability[ngram])
        return score, math.log10(backoff.get(ngram, 1))

    probability |= dict.fromkeys(unseen, backoff[()] * probability[()])
    counts[0].update(dict.fromkeys([(BOS,), *unseen], 0))
    return Arpa([{ngram: entry(ngram) for ngram in sorted(ngrams)} for ngrams in counts if ngrams])


@dataclass(frozen=True)
class LmOptions(Options):
    order: int = option(3, "n-gram order", least=1)
    vocabulary: Path | None = option(None, "a lexicon, all of whose words the model is to have")


def train_lm(arpa: Path, *text: Path, options: LmOptions) -> None:
    """Train a Kneser-Ney n-gram model on Kaldi text files, and write it to ARPA (or ARPA.gz)."""
    sentences = [words for path in text for words in read_transcripts(path, "text").values()]
    if not any(sentences):
        raise UserError(f"no words to train {arpa} on; give a text file with an id on each line")
    spoken = Spellings(word for words in sentences for word in words)
    lexicon = read_lexicon(options.vocabulary) if options.vocabulary else []
    model = train_ngram(
        sentences, options.order, (e.word for e in lexicon if not spoken.find(e.word))
    )
    write_arpa(arpa, model)
    log.info("%s: %s n-grams", arpa, " + ".join(str(len(ngrams)) for ngrams in model.orders))
