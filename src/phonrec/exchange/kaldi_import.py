"""The start of a recipe, from the data and lang directories of a Kaldi recipe."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec._options import Options, option
from phonrec.exchange.kaldi_lang import LANG_FILES, copy_lang, dictionary_of
from phonrec.formats.dictionary import (
    SentenceSilence,
    read_dict_dir,
    write_dict_dir,
)
from phonrec.formats.files import copy_file, remove, write_lines
from phonrec.formats.kaldi.datadir import (
    MFCC_CONFIG,
    PHONE_LABELS,
    WORD_LABELS,
    DataDir,
    copy_data_dir,
)
from phonrec.formats.kaldi.lang import KALDI_MARK, LETTER_RULES, STRESS_LEXICON, Lang
from phonrec.formats.text import write_table
from phonrec.gmm.aligner import searchable_items

log = logging.getLogger(__name__)

# The recipe has a second of each, with the pronunciation probabilities that it estimates.
_LANGS, _DICTS = ("lang", "lang_prons"), ("local/dict", "local/dict_prons")
_SETS = "local/corpus/sets"


@dataclass(frozen=True)
class KaldiImportOptions(Options):
    dict_dir: Path | None = option(
        None, "the dict directory from which LANG was made; rebuilt from LANG if unset"
    )


def _check_places(data_root: Path, sources: list[Path], names: list[str]) -> None:
    folders = [*names, *_LANGS, "local"]
    if len(set(folders)) < len(folders) or any(len(name.split()) > 1 for name in names):
        raise UserError(
            f"the sets {some(names)} need different names, without spaces, and not lang or local"
        )
    theirs = {source.resolve() for source in sources}
    for target in (data_root / name for name in (*names, *_LANGS, *_DICTS)):
        foreign = target.exists() and not (data_root / _SETS).exists() and any(target.iterdir())
        if foreign or target.resolve() in theirs:
            raise UserError(
                f"importing would write over {target}; make a folder for it with phonrec new"
            )


def _import_data(source: DataDir, target: Path) -> None:
    remove(target, PHONE_LABELS, WORD_LABELS, MFCC_CONFIG)
    copy_data_dir(source, target, source.speaker_of)
    write_table(target / "utt2num_frames", source.num_frames)
    for name in (PHONE_LABELS, WORD_LABELS):
        if (source.path / name).exists():
            copy_file(source.path / name, target / name)


def import_kaldi(
    data_root: Path, lang: Path, train: Path, dev: Path, *test: Path, options: KaldiImportOptions
) -> None:
    """Copy a Kaldi recipe's data dirs and lang directory into DATA_ROOT.

    DATA_ROOT is a phonrec recipe's data/. TRAIN, DEV and each TEST are Kaldi's data dirs, with
    feats.scp and cmvn.scp. LANG must have G.fst. Nothing is written to Kaldi's folders.

    The feature archives stay where they are, and the copies point to them. A relative path in
    feats.scp or cmvn.scp may start from the current folder, from the data dir, or from up to three
    folders above it.
    """
    source, sets = Lang(lang), [DataDir(path) for path in (train, dev, *test)]
    names = [data.name for data in sets]
    _check_places(data_root, [lang, train, dev, *test, options.dict_dir or lang], names)
    if not (lang / "G.fst").exists():
        raise UserError(f"{lang} has no G.fst; give the lang directory that you decode with")
    dictionary = read_dict_dir(options.dict_dir) if options.dict_dir else dictionary_of(source)
    if dictionary.sentence_silence is None:  # without one, no probabilities would be written
        dictionary = replace(dictionary, sentence_silence=SentenceSilence(0.5, 1, 1, 0.5))
    for data in sets:
        _ = data.text, searchable_items(data)  # so that a fault shows before anything is written
    write_lines(data_root / _SETS, names)
    for data in sets:
        _import_data(data, data_root / data.name)
    for target in (data_root / name for name in _LANGS):
        remove(target, *LANG_FILES)
        copy_lang(lang, target)
        remove(target, KALDI_MARK)  # this copy is ours, and may hold a cache
    for target in (data_root / name for name in _DICTS):
        remove(target, STRESS_LEXICON, LETTER_RULES)
        write_dict_dir(target, dictionary)
    sizes = "; ".join(f"{data.name}: {len(data.speaker_of)} utterances" for data in sets)
    note = "Features, lexicon, LM, tri1 and tri3 are from a Kaldi recipe; decoding is phonrec's."
    write_lines(data_root / "local/corpus/notes", [note, f"{sizes}."])
    remove(data_root / "local/corpus", "conditions")
    log.info("%s: %s", data_root, sizes)
