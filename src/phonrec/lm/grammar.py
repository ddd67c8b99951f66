"""From an ARPA model to a lang directory's G.fst."""

import logging
import math
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import kaldilm

from phonrec._errors import UserError, some
from phonrec._options import Options, option
from phonrec.formats.arpa import BOS, EOS, Arpa, read_arpa, write_arpa
from phonrec.formats.files import copy_file, remove, write_lines
from phonrec.formats.kaldi.fst import make_fst, read_fst, write_fst
from phonrec.formats.kaldi.lang import LM_NOTE, Lang

log = logging.getLogger(__name__)
_COMPILER_LOG = "format_lm.log"


@dataclass(frozen=True)
class GrammarOptions(Options):
    note: str = option("", "a caveat that reports print beside every result of this model")


def _within_lexicon(model: Arpa, lang: Lang, path: Path) -> Arpa:
    """The n-grams of words that can be recognised, spelled as the lexicon spells them."""
    listed = set(model.vocabulary)
    spelling = {BOS: BOS, EOS: EOS}
    unknown = []
    for word in model.vocabulary:
        found = lang.spellings.find(word)
        if found == lang.words[lang.oov]:
            continue
        if found == word or (found and found not in listed):
            spelling[word] = found
            listed.add(found)
        else:
            unknown.append(word)
    if len(spelling) == 2:
        raise UserError(f"{path} has no word of {lang.path / 'words.txt'}; use a matching lexicon")
    if unknown:
        log.warning("%s: left out for lack of a pronunciation: %s", path, some(unknown))
    orders = (
        {
            tuple([spelling[word] for word in ngram]): scores
            for ngram, scores in ngrams.items()
            if all(word in spelling for word in ngram)
        }
        for ngrams in model.orders
    )
    return Arpa([ngrams for ngrams in orders if ngrams])


@contextmanager
def _stderr_to(path: Path) -> Iterator[None]:
    """Keep what kaldilm's C++ prints out of the user's terminal."""
    sys.stderr.flush()
    saved = os.dup(2)
    with path.open("wb") as stream:
        os.dup2(stream.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _copy_without_grammar(lang: Lang, out_dir: Path) -> None:
    paths = [*lang.file("phones").iterdir(), *lang.path.iterdir()]
    remove(out_dir, "G.fst", LM_NOTE)
    for path in paths if out_dir.resolve() != lang.path.resolve() else ():
        if path.is_file() and path.name not in ("G.fst", LM_NOTE, _COMPILER_LOG):
            copy_file(path, out_dir / path.relative_to(lang.path))


def make_word_loop(lang: Path, out_dir: Path) -> None:
    """Copy LANG to OUT_DIR with no language model: any word may follow any, at one cost."""
    source = Lang(lang)
    if out_dir.resolve() == lang.resolve():
        raise UserError(f"{out_dir} is also the input; name a new lang directory")
    words = [
        i
        for i, word in enumerate(source.words)
        if source.spellings.find(word) == word and i != source.oov
    ]
    _copy_without_grammar(source, out_dir)
    write_fst(
        out_dir / "G.fst", make_fst(((0, 0, w, w, math.log(len(words))) for w in words), {0: 0})
    )


def format_lm(
    lang: Path, arpa: Path, lexicon: Path, out_dir: Path, *, options: GrammarOptions
) -> None:
    """Copy LANG to OUT_DIR and add G.fst, compiled from ARPA (or ARPA.gz).

    The unknown word is left out of the grammar. LEXICON is taken for Kaldi's sake and not read.
    """
    source = Lang(lang)
    model = _within_lexicon(read_arpa(arpa), source, arpa)
    _copy_without_grammar(source, out_dir)
    if options.note:
        write_lines(out_dir / LM_NOTE, [options.note])
    with tempfile.TemporaryDirectory() as scratch:
        clean, compiled = Path(scratch) / "lm.arpa", Path(scratch) / "G.fst"
        write_arpa(clean, model)
        with _stderr_to(out_dir / _COMPILER_LOG):
            kaldilm.arpa2fst(
                str(clean),
                str(compiled),
                disambig_symbol="#0",
                read_symbol_table=str(source.file("words.txt")),
            )
        read_fst(compiled)  # kaldilm does not tell of a failed write
        copy_file(compiled, out_dir / "G.fst")
    log.info("%s: a %d-gram over %d words", out_dir, len(model.orders), len(model.vocabulary))
