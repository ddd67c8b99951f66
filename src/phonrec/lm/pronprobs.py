"""Pronunciation and silence probabilities (Chen, Xu, Wu, Povey and Khudanpur, 2015)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from phonrec._errors import UserError
from phonrec._options import Options, option
from phonrec.formats.arpa import BOS, EOS
from phonrec.formats.dictionary import Pronunciation, SentenceSilence, read_dict_dir, write_dict_dir
from phonrec.formats.files import copy_present, write_lines
from phonrec.formats.kaldi.lang import LETTER_RULES, STRESS_LEXICON
from phonrec.formats.text import read_lines

Spoken = tuple[str, ...]  # a word, then its phones
_START, _END = (BOS,), (EOS,)
_SILENCE_SMOOTHING = 2.0
_FACTOR_SMOOTHING = 2.0


@dataclass
class Counts:
    spoken: Counter[Spoken] = field(default_factory=Counter)
    # Silence before, speech before, silence after, speech after.
    neighbours: dict[Spoken, list[int]] = field(
        default_factory=lambda: defaultdict(lambda: [0] * 4)
    )
    pairs: Counter[tuple[Spoken, Spoken]] = field(default_factory=Counter)

    def add(self, sentence: Sequence[Spoken | None]) -> None:
        """Count one sentence, in which None is an optional silence."""
        words = [(i, word) for i, word in enumerate([_START, *sentence, _END]) if word]
        self.spoken.update(word for word in sentence if word)
        for (i, left), (j, right) in pairwise(words):
            joined = j == i + 1
            self.neighbours[right][joined] += 1
            self.neighbours[left][2 + joined] += 1
            self.pairs[left, right] += 1

    def write(self, directory: Path) -> None:
        spoken = (f"{n} {' '.join(word)}" for word, n in self.spoken.most_common())
        write_lines(directory / "pron_counts_nowb.txt", spoken)
        rows = ([*map(str, counts), *word] for word, counts in sorted(self.neighbours.items()))
        write_lines(directory / "sil_counts_nowb.txt", map(" ".join, rows))
        pairs = (f"{n}\t{' '.join(a)}\t{' '.join(b)}" for (a, b), n in self.pairs.most_common())
        write_lines(directory / "pron_bigram_counts_nowb.txt", pairs)


def _read_counts(spoken: Path, neighbours: Path, pairs: Path) -> Counts:
    counts = Counts()
    for line in read_lines(spoken):
        number, *word = line.fields()
        counts.spoken[tuple(word)] = int(line.number_in(number, "a count"))
    for line in read_lines(neighbours):
        if len(fields := line.fields()) < 5:
            raise line.error("write four counts, a word and its phones")
        numbers = [int(line.number_in(number, "a count")) for number in fields[:4]]
        counts.neighbours[tuple(fields[4:])] = numbers
    for line in read_lines(pairs):
        if len(fields := line.text.split("\t")) != 3:
            raise line.error("write a count and two pronunciations, with tabs between the three")
        left, right = (tuple(part.split()) for part in fields[1:])
        counts.pairs[left, right] = int(line.number_in(fields[0], "a count"))
    if not any(sum(row[2:]) for row in counts.neighbours.values()):
        raise UserError(f"{neighbours} counts nothing; steps/get_prons.sh makes it")
    return counts


class _SilenceModel:
    def __init__(self, counts: Counts) -> None:
        self._neighbours = counts.neighbours
        silent, joined = (sum(row[i] for row in counts.neighbours.values()) for i in (2, 3))
        self.overall = _clipped(silent / (silent + joined))
        self._expected: dict[Spoken, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for (left, right), number in counts.pairs.items():
            self._expected[right][0] += number * self.after(left)
            self._expected[right][1] += number * (1 - self.after(left))

    def after(self, word: Spoken) -> float:
        silent, joined = self._neighbours[word][2:]
        prior = _SILENCE_SMOOTHING * self.overall
        return _clipped((silent + prior) / (silent + joined + _SILENCE_SMOOTHING))

    def before(self, word: Spoken) -> tuple[float, float]:
        """Silence and speech seen before `word`, over what the preceding words predict."""
        seen, expected = self._neighbours[word], self._expected[word]
        silent, joined = (
            (seen[i] + _FACTOR_SMOOTHING) / (expected[i] + _FACTOR_SMOOTHING) for i in (0, 1)
        )
        return silent, joined


def _clipped(probability: float) -> float:
    return min(max(probability, 0.01), 0.99)


@dataclass(frozen=True)
class PronprobOptions(Options):
    max_normalize: bool = option(True, "give each word's likeliest pronunciation probability 1")


def dict_dir_add_pronprobs(
    dict_dir: Path,
    pron_counts: Path,
    sil_counts: Path,
    bigram_counts: Path,
    out_dir: Path,
    *,
    options: PronprobOptions,
) -> None:
    """Copy a dict directory, adding probabilities of pronunciations and of silence.

    The three files of counts come from steps/get_prons.sh.
    """
    dictionary = read_dict_dir(dict_dir)
    if dictionary.transcribes_silence:  # so there is no variant and no optional silence to weigh
        write_dict_dir(out_dir, dictionary)
        return
    counts = _read_counts(pron_counts, sil_counts, bigram_counts)
    silence = _SilenceModel(counts)
    variants = defaultdict(list)
    for entry in dictionary.lexicon:
        variants[entry.word].append(counts.spoken[entry.word, *entry.phones] + 1)
    norm = max if options.max_normalize else sum
    lexicon = []
    for entry in dictionary.lexicon:
        word = (entry.word, *entry.phones)
        probability = (counts.spoken[word] + 1) / norm(variants[entry.word])
        figures = (probability, silence.after(word), *silence.before(word))
        lexicon.append(Pronunciation(entry.word, entry.phones, *figures))
    sentence = SentenceSilence(silence.after(_START), *silence.before(_END), silence.overall)
    write_dict_dir(out_dir, replace(dictionary, lexicon=lexicon, sentence_silence=sentence))
    copy_present(dict_dir, out_dir, [STRESS_LEXICON, LETTER_RULES])
