"""The lexicon transducer L: phones in, words out, with optional silence between words."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from phonrec.formats.dictionary import Pronunciation, SentenceSilence
from phonrec.formats.kaldi.fst import Arc, Fst, make_fst, select_arcs


def disambiguate(strings: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """End homophones and prefixes with #1, #2, ..., so that L can be determinised."""
    repeats = Counter(strings)
    prefixes = {string[:end] for string in strings for end in range(1, len(string))}
    used: Counter[tuple[str, ...]] = Counter()
    marked = []
    for string in strings:
        if repeats[string] > 1 or string in prefixes:
            used[string] += 1
            string = (*string, f"#{used[string]}")
        marked.append(string)
    return marked


def lexicon_fst(
    lexicon: Sequence[Pronunciation],
    silence: Sequence[str],
    sentence: SentenceSilence,
    phone_ids: Mapping[str, int],
    word_ids: Mapping[str, int],
) -> Fst:
    """Build L with disambiguation symbols, and a #0 loop for the grammar's back-off arcs."""
    factors = [entry[4:] for entry in lexicon] + [sentence[1:3]]
    start, before_silence, after_word = 0, 1, 2
    # Words need to know whether silence came before only if their costs depend on it.
    after_silence = after_word + any(a != b for a, b in factors)
    new_state = itertools.count(after_silence + 1).__next__
    arcs: list[Arc] = []

    def add_string(
        origins: Mapping[int, float], phones: Sequence[str], word: int, ends: Mapping[int, float]
    ) -> None:
        for remaining, phone in zip(reversed(range(len(phones))), phones, strict=True):
            targets = {new_state(): 1.0} if remaining else ends
            for (source, p), (target, q) in itertools.product(origins.items(), targets.items()):
                if p * q > 0:
                    arcs.append((source, target, phone_ids[phone], word, -math.log(p * q)))
            origins, word = dict.fromkeys(targets, 1.0), 0

    add_string({start: 1 - sentence.after_start}, ["<eps>"], 0, {after_word: 1})
    add_string({start: sentence.after_start, before_silence: 1}, silence, 0, {after_silence: 1})
    for entry in lexicon:
        origins = {
            after_word: entry.probability * entry.speech_before_factor,
            after_silence: entry.probability * entry.silence_before_factor,
        }
        ends = {after_word: 1 - entry.silence_after, before_silence: entry.silence_after}
        add_string(origins, entry.phones, word_ids[entry.word], ends)
    final = {
        after_word: -math.log(sentence.speech_before_end_factor),
        after_silence: -math.log(sentence.before_end_factor),
    }
    arcs += [(state, state, phone_ids["#0"], word_ids["#0"], 0.0) for state in final]
    fst = make_fst(arcs, final)
    return select_arcs(fst, np.lexsort((fst.olabel, fst.source)))


def without_disambiguation(fst: Fst, backoff_phone: int) -> Fst:
    """L as alignment uses it. Disambiguation symbols are those from #0 up."""
    fst = select_arcs(fst, fst.ilabel != backoff_phone)
    return fst._replace(ilabel=np.where(fst.ilabel > backoff_phone, 0, fst.ilabel))
