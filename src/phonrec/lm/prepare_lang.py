"""From a dict directory to a lang directory."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec._options import Options, option
from phonrec.formats.dictionary import Dictionary, SentenceSilence, flatten, read_dict_dir
from phonrec.formats.files import copy_present, remove, write_lines
from phonrec.formats.kaldi.fst import write_fst
from phonrec.formats.kaldi.lang import (
    FOLDING,
    LANGUAGE,
    LETTER_RULES,
    LM_NOTE,
    STRESS_LEXICON,
    mark_positions,
    write_symbols,
)
from phonrec.formats.kaldi.topology import left_to_right, silence_hmm, write_topology
from phonrec.formats.spellings import Spellings
from phonrec.formats.text import write_table
from phonrec.lm.lexicon_fst import disambiguate, lexicon_fst, without_disambiguation

log = logging.getLogger(__name__)
_POSITIONS = {"": "nonword", "_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}


@dataclass(frozen=True)
class LangOptions(Options):
    position_dependent_phones: bool = option(
        True, "mark each phone's place in its word, unless the words are phones"
    )
    sil_prob: float | None = option(
        None,
        "probability of silence between words; if unset, 0.5, or 0.05 if the words are phones, or "
        "0 if silence is itself one of those words",
        least=0,
        below=1,
    )
    num_sil_states: int = option(5, "HMM states of a silence phone", least=1)
    num_nonsil_states: int = option(3, "HMM states of any other phone", least=1)


class _Inventory:
    """The phones and their groupings, with word-position variants if asked for."""

    def __init__(self, dictionary: Dictionary, by_position: bool) -> None:
        silent, spoken = flatten(dictionary.silence_phones), flatten(dictionary.nonsilence_phones)
        marks = list(_POSITIONS)
        suffixes = dict.fromkeys(silent, marks if by_position else [""])
        suffixes |= dict.fromkeys(spoken, marks[1:] if by_position else [""])

        def variants(phones: Sequence[str]) -> list[str]:
            return [phone + suffix for phone in phones for suffix in suffixes[phone]]

        self.silence, self.nonsilence = variants(silent), variants(spoken)
        self.sets = [variants(s) for s in dictionary.silence_phones + dictionary.nonsilence_phones]
        self.questions = [variants(question) for question in dictionary.extra_questions]
        self.boundaries = []
        if by_position:
            self.questions += [[p + mark for p in spoken] for mark in marks[1:]]
            self.questions += [[p + mark for p in silent] for mark in marks]
            self.boundaries = [[p + s, _POSITIONS[s]] for p in suffixes for s in suffixes[p]]


def _write_phone_file(
    stem: Path, rows: Sequence[Sequence[str]], ids: Mapping[str, int], columns: slice = slice(None)
) -> None:
    """Write the .txt and .int forms; `columns` are those that hold phones."""

    def numbered(row: Sequence[str]) -> str:
        fields = list(row)
        fields[columns] = [str(ids[phone]) for phone in row[columns]]
        return " ".join(fields)

    write_lines(stem.with_suffix(".txt"), map(" ".join, rows))
    write_lines(stem.with_suffix(".int"), map(numbered, rows))


def _write_inventory(path: Path, inventory: _Inventory, optional: str, ids: dict[str, int]) -> None:
    lists = {
        "silence": inventory.silence,
        "context_indep": inventory.silence,
        "nonsilence": inventory.nonsilence,
        "optional_silence": [optional],
        "disambig": list(ids)[ids["#0"] :],
    }
    for name, phones in lists.items():
        _write_phone_file(path / name, [[phone] for phone in phones], ids)
        write_lines(path / f"{name}.csl", [":".join(str(ids[phone]) for phone in phones)])
    _write_phone_file(path / "sets", inventory.sets, ids)
    _write_phone_file(path / "extra_questions", inventory.questions, ids)
    roots = [["shared", "split", *phones] for phones in inventory.sets]
    _write_phone_file(path / "roots", roots, ids, slice(2, None))
    remove(path, "word_boundary.txt", "word_boundary.int")
    if inventory.boundaries:
        _write_phone_file(path / "word_boundary", inventory.boundaries, ids, slice(1))


def _usual_sil_prob(dictionary: Dictionary) -> float:
    if dictionary.folding is None:
        return 0.5
    return 0 if dictionary.transcribes_silence else 0.05


def prepare_lang(
    dict_dir: Path, oov_word: str, tmp_dir: Path, lang: Path, *, options: LangOptions
) -> None:
    """Make a lang directory: symbol tables, phone sets, topology and L.fst.

    OOV_WORD stands for the words that are not in the lexicon. TMP_DIR is accepted because Kaldi's
    script takes it, and nothing is written there. The probabilities in lexiconp.txt or
    lexiconp_silprob.txt are used if either file exists.

    If DICT_DIR has a folding.txt, its words are phones, and they are scored as that table says.
    """
    dictionary = read_dict_dir(dict_dir)
    lexicon, sentence = dictionary.lexicon, dictionary.sentence_silence
    vocabulary = sorted({entry.word for entry in lexicon})
    if (oov := Spellings(vocabulary).find(oov_word)) is None:
        raise UserError(f"{dict_dir}: the lexicon lacks {oov_word}; add it with a noise phone")
    if sentence is None:
        sil_prob = _usual_sil_prob(dictionary) if options.sil_prob is None else options.sil_prob
        sentence = SentenceSilence(sil_prob, 1, 1, sil_prob)
        lexicon = [entry._replace(silence_after=sil_prob) for entry in lexicon]
    by_position = options.position_dependent_phones and dictionary.folding is None
    if by_position:
        lexicon = [entry._replace(phones=mark_positions(entry.phones)) for entry in lexicon]
    inventory = _Inventory(dictionary, by_position)
    optional = (dictionary.optional_silence,)
    *marked, silence = disambiguate([entry.phones for entry in lexicon] + [optional])
    endings = {string[-1] for string in [*marked, silence]} - set(flatten(inventory.sets))
    phones = ["<eps>", *inventory.silence, *inventory.nonsilence]
    phones += [f"#{number}" for number in range(len(endings) + 1)]
    words = ["<eps>", *vocabulary, "#0", "<s>", "</s>"]
    phone_ids = {phone: index for index, phone in enumerate(phones)}
    word_ids = {word: index for index, word in enumerate(words)}

    remove(lang, "L.fst", "G.fst", LM_NOTE, FOLDING, LANGUAGE)
    copy_present(dict_dir, lang, [STRESS_LEXICON, LETTER_RULES])
    if dictionary.language:
        write_lines(lang / LANGUAGE, [dictionary.language])
    if dictionary.folding is not None:
        write_table(lang / FOLDING, dictionary.folding)
    write_symbols(lang / "phones.txt", phones)
    write_symbols(lang / "words.txt", words)
    write_lines(lang / "oov.txt", [oov])
    write_lines(lang / "oov.int", [str(word_ids[oov])])
    _write_inventory(lang / "phones", inventory, dictionary.optional_silence, phone_ids)
    aligned = sorted([("<eps>", optional), *((entry.word, entry.phones) for entry in lexicon)])
    write_lines(lang / "phones/align_lexicon.txt", (" ".join([w, w, *p]) for w, p in aligned))
    numbered = ([word_ids[w], word_ids[w], *map(phone_ids.get, p)] for w, p in aligned)
    write_lines(lang / "phones/align_lexicon.int", (" ".join(map(str, row)) for row in numbered))
    hmms = [
        (left_to_right(options.num_nonsil_states), [phone_ids[p] for p in inventory.nonsilence]),
        (silence_hmm(options.num_sil_states), [phone_ids[p] for p in inventory.silence]),
    ]
    write_topology(lang / "topo", hmms)
    entries = [entry._replace(phones=s) for entry, s in zip(lexicon, marked, strict=True)]
    fst = lexicon_fst(entries, silence, sentence, phone_ids, word_ids)
    write_fst(lang / "L_disambig.fst", fst)
    write_fst(lang / "L.fst", without_disambiguation(fst, phone_ids["#0"]))
    log.info("%s: %d words, %d pronunciations", lang, len(vocabulary), len(lexicon))
