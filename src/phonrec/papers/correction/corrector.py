"""Train, apply, save and load a phone-string corrector of any method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import kaldialign
import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, require
from phonrec.formats.spellings import Spellings
from phonrec.formats.store import prefixed, read_bundle, section, write_bundle
from phonrec.nnet.curves import Curve
from phonrec.papers.correction.backoff import Backoff
from phonrec.papers.correction.consensus import Consensus
from phonrec.papers.correction.counts import ContextCounts
from phonrec.papers.correction.dec import Dec
from phonrec.papers.correction.options import CorrectorOptions
from phonrec.papers.correction.strings import (
    GAP,
    UNCHANGED,
    Alphabet,
    PhoneTokens,
    Translations,
    number_translations,
    translations_in,
)
from phonrec.phonology.tables import DATA, find_phone, table_rows

if TYPE_CHECKING:
    from phonrec.papers.correction.tagger import Tagger

Strings = Mapping[str, Sequence[str]]  # the phones of each utterance
Lists = Mapping[str, Sequence[Sequence[str]]]  # each utterance's hypotheses, the best first
_KIND = "phone-string corrector"
_MAX_TAGGER_SYMBOLS = 500


class Corrected(NamedTuple):
    """One corrected hypothesis. Its tokens are a start marker, and then its recognised phones.

    translations: for each token, the phones that replace it.
    used: the context behind each translation, as the method's `translate` returns it. Its first
        axis is the tokens. It is all zeros for the tagger and the consensus.
    """

    translations: list[list[str]]
    used: Array

    @property
    def string(self) -> list[str]:
        return [phone for translation in self.translations for phone in translation]


def _broad_classes(alphabet: Alphabet, path: Path | None) -> Array:
    """Map each symbol to the first symbol of its broad class, as (num_symbols,).

    A phone that the table does not list is a class by itself.
    """
    rows = table_rows(path or DATA / "broad_classes.txt")
    class_of = {phone: name for name, line in rows for phone in line.fields()}
    listed, first = Spellings(class_of), dict[object, int]()
    names = (
        class_of.get(find_phone(listed, phone) or "", i) for i, phone in enumerate(alphabet.phones)
    )
    return np.array([first.setdefault(name, index) for index, name in enumerate(names)])


def align_at_unit_cost(
    reference: Sequence[Any], hypothesis: Sequence[Any]
) -> list[tuple[Any, Any]]:
    """Align two strings as the paper does, with every edit costing 1. GAP marks a missing side."""
    ids = {
        symbol: index for index, symbol in enumerate(dict.fromkeys([GAP, *reference, *hypothesis]))
    }
    encoded = ([ids[symbol] for symbol in string] for string in (reference, hypothesis))
    pairs, symbols = kaldialign.align(*encoded, 0), list(ids)
    return [
        (symbols[reference_id], symbols[hypothesis_id]) for reference_id, hypothesis_id in pairs
    ]


@dataclass(frozen=True)
class Corrector:
    """A trained corrector: the model of one method, and the tables that map its ids to phones."""

    method: str
    alphabet: Alphabet
    rules: "Dec | ContextCounts | Backoff | Consensus | Tagger"
    translations: Translations
    facts: dict[str, Any]  # figures from training, which the reports show
    curves: Sequence[Curve] = ()  # of the tagger's networks, just after training; not saved

    @property
    def takes_lists(self) -> bool:
        return getattr(self.rules, "takes_lists", False)

    @classmethod
    def train(cls, references: Strings, lists: Lists, options: CorrectorOptions) -> "Corrector":
        alphabet = Alphabet.of(
            references.values(), (hypothesis for nbest in lists.values() for hypothesis in nbest)
        )
        num_symbols, keys = len(alphabet.phones), sorted(lists)
        encoded_references = [alphabet.encode(references[key]) for key in keys]
        encoded_lists = [list(map(alphabet.encode, lists[key])) for key in keys]
        facts: dict[str, Any] = {"phones": sum(map(len, encoded_references))}
        if options.method == "best":
            if num_symbols > _MAX_TAGGER_SYMBOLS:
                raise UserError(
                    f"{num_symbols - 1} symbols are too many for --method best; are they words?"
                )
            from phonrec.papers.correction.tagger_training import (  # imports JAX
                Example,
                train_tagger,
            )

            tagger, facts["check"], curves = train_tagger(
                list(map(Example, encoded_references, encoded_lists)), num_symbols, options
            )
            return cls(
                "best", alphabet, tagger, number_translations([], num_symbols)[0], facts, curves
            )
        if options.method == "consensus":
            rules = Consensus(np.array(num_symbols))
            return cls("consensus", alphabet, rules, number_translations([], num_symbols)[0], facts)
        if options.method == "backoff":
            backoff = Backoff.train(
                encoded_references, [nbest[0] for nbest in encoded_lists], num_symbols
            )
            facts["rules"] = len(backoff.keys)
            return cls("backoff", alphabet, backoff, number_translations([], num_symbols)[0], facts)
        tokens = PhoneTokens.of([nbest[0] for nbest in encoded_lists])
        alignments = (
            align_at_unit_cost(reference.tolist(), nbest[0].tolist())
            for reference, nbest in zip(encoded_references, encoded_lists, strict=True)
        )
        table, translation_ids = number_translations(
            (translation for alignment in alignments for translation in translations_in(alignment)),
            num_symbols,
        )
        if options.method == "dec":
            is_broad = options.broad or options.classes
            classes = (
                _broad_classes(alphabet, options.classes) if is_broad else np.arange(num_symbols)
            )
            dec = Dec.train(tokens, translation_ids, classes)
            return cls("dec", alphabet, dec, table, facts | {"rules": dec.num_rules})
        counts = ContextCounts.train(tokens, translation_ids)
        if options.method == "weighted":
            from phonrec.papers.correction.weights import (
                with_best_weights,  # imports SciPy's optimiser
            )

            counts = with_best_weights(counts, tokens, translation_ids)
        facts |= {"rules": len(counts.counts), "weights": counts.weights.tolist()}
        return cls(options.method, alphabet, counts, table, facts)

    def correct(self, lists: Lists) -> dict[str, Corrected]:
        """Correct each utterance's best hypothesis. A phone unseen in training stays as it is."""
        encoded_lists = [list(map(self.alphabet.encode, nbest)) for nbest in lists.values()]
        if isinstance(self.rules, Dec | ContextCounts | Backoff):
            tokens = PhoneTokens.of([nbest[0] for nbest in encoded_lists])
            chosen, used = self.rules.translate(tokens)
            spell, symbols = cache(self.translations.spell), tokens.symbols
            numbers = np.where(chosen == UNCHANGED, symbols, chosen).tolist()
            by_token = [spell(number) if number >= 0 else [number] for number in numbers]
        else:
            by_token = [
                translation for nbest in encoded_lists for translation in self.rules.correct(nbest)
            ]
            used = np.zeros(len(by_token))
        names, corrected, start = self.alphabet.phones, {}, 0
        for key, (hypothesis, *_) in lists.items():
            end = start + len(hypothesis) + 1  # the start marker is a token too
            pairs = zip(by_token[start:end], ["", *hypothesis], strict=True)
            spelled = [
                [names[symbol] if symbol > 0 else phone for symbol in translation]
                for translation, phone in pairs
            ]
            corrected[key] = Corrected(spelled, used[start:end])
            start = end
        return corrected

    def save(self, path: Path) -> None:
        record = {"method": self.method, "phones": self.alphabet.phones, "facts": self.facts}
        rules = self.rules
        rules_record, arrays = (
            ({}, rules._asdict()) if isinstance(rules, tuple) else rules.to_stored()
        )
        arrays = prefixed("rules", arrays) | prefixed("translations", self.translations._asdict())
        write_bundle(path, _KIND, record | rules_record, arrays)

    @classmethod
    def load(cls, path: Path) -> "Corrector":
        record, arrays = read_bundle(require(path, "phonrec correct train"), _KIND)
        method, rules_arrays = record["method"], section("rules", arrays)
        rules: Dec | ContextCounts | Backoff | Consensus | Tagger
        if method == "best":
            from phonrec.papers.correction import tagger  # imports Numba

            rules = tagger.Tagger.from_stored(record, rules_arrays)
        else:
            kinds = {"dec": Dec, "backoff": Backoff, "consensus": Consensus}
            rules = kinds.get(method, ContextCounts)(**rules_arrays)
        translations = Translations(**section("translations", arrays))
        return cls(method, Alphabet(record["phones"]), rules, translations, record["facts"])
