"""`phonrec rescore`: N-best lists in, the best hypothesis of each out."""

import logging
import re
import tempfile
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phonrec._errors import UserError, some
from phonrec._options import option
from phonrec.decoding.decode_dir import DECODING_FILE
from phonrec.decoding.score import references_of
from phonrec.features.mfcc import with_features
from phonrec.features.stored import timing_of
from phonrec.formats.files import remove, write_lines
from phonrec.formats.kaldi.datadir import MFCC_CONFIG, DataDir
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.nbest import Lists, read_nbest
from phonrec.formats.spellings import Spellings
from phonrec.formats.transcripts import write_transcripts, write_transcripts_by_name
from phonrec.gmm.aligner import searchable_items
from phonrec.gmm.model import model_id
from phonrec.jobs.shards import split_evenly
from phonrec.jobs.step import step
from phonrec.jobs.workers import JobOptions, Workers
from phonrec.mehmm.forward import COMBINATIONS
from phonrec.mehmm.list_scoring import score_lists
from phonrec.mehmm.model import LANG, SETTINGS_FILE, MeHmm, Settings
from phonrec.mehmm.ranking import BETAS, ScoredList, Weights, tune
from phonrec.mehmm.summary import compare_with_baseline
from phonrec.scoring.errors import edit_distance
from phonrec.scoring.parts_of_speech import read_word_classes
from phonrec.scoring.results import RESULT_FILE, Result, write_scores

log = logging.getLogger(__name__)

_FILE_SUFFIXES = (".txt", ".trn", ".mlf")
_PAUSES = ("sil", "sp", "!sil", "<sil>", "silence")


@dataclass(frozen=True)
class RescoreOptions(JobOptions):
    tune: bool = option(False, "this is a dev set: choose the weights on it")
    tuned_on: Path | None = option(None, "a dev set's OUT, whose settings to use; else MODEL_DIR's")
    n: int | None = option(None, "use only this many entries of each list", least=1)
    acoustic: bool | None = option(None, "with --tune: use the acoustic score; the paper did not")
    combine: str | None = option(
        None, "with --tune: how the streams make one score", choices=COMBINATIONS
    )
    weight: float | None = option(None, "weight of phonology; 0 keeps the lists' order", least=0)
    acwt: float | None = option(None, "weight of the acoustic cost; the LM's is 1", least=0)
    wip: float | None = option(None, "word insertion penalty")
    beta: float | None = option(None, "probability of staying in a phone", above=0, below=1)
    words: Path | None = option(None, "words.txt, if the lists hold word ids")
    tags: Path | None = option(None, "part-of-speech tags of DATA_DIR/text, a tag for each word")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tune and (self.tuned_on or self.given_weights):
            raise UserError("--tune chooses the weights; leave out --tuned-on and any weight")
        if not self.tune and (self.combine or self.acoustic is not None):
            raise UserError(
                "--combine and --acoustic go with --tune true; --tuned-on inherits them"
            )

    @property
    def given_weights(self) -> dict[str, float]:
        given = {name: getattr(self, name) for name in Weights._fields}
        return {name: value for name, value in given.items() if value is not None}


def _settings(model_dir: Path, options: RescoreOptions) -> Settings:
    """The stored ones under those given. With --tune, the weights are still to be chosen."""
    given, source = options.given_weights, options.tuned_on or model_dir
    settings = Settings(Weights(0, 0.1, 0, BETAS[1]), None, True, "logs", "")
    if options.tuned_on and Result.read(source).model != model_id(model_dir):
        raise UserError(f"{source} was rescored with another model; rescore the dev set again")
    if (source / SETTINGS_FILE).exists():
        settings = Settings.read(source)
    elif not options.tune and "weight" not in given:
        raise UserError(f"{source} has no weights; give --tune true, --tuned-on or --weight")
    return Settings(
        settings.weights._replace(**given),
        options.n or settings.n,
        settings.acoustic if options.acoustic is None else options.acoustic,
        options.combine or settings.combine,
        "" if given else settings.chosen_on,
    )


def _read_lists(
    path: Path, data: DataDir, lang: Lang, symbols: Path | None, n: int | None
) -> Lists:
    """The lists, spelled as the data dir spells its ids and the lexicon its words."""
    ids = Spellings(data.speaker_of)
    lists = {ids.find(key) or key: one[:n] for key, one in read_nbest(path, symbols).items()}
    if strangers := [key for key in lists if key not in data.speaker_of]:
        raise UserError(f"{path} has lists for {some(strangers, 3)}, which {data.path} lacks")
    if missing := [key for key in data.speaker_of if key not in lists]:
        log.warning("%s has no list for %s; they get no words", path, some(missing, 3))
    # "silence" is a pause in HTK's demos, and a word in most lexicons.
    pauses = [p for p in _PAUSES if not (p.isalpha() and lang.spellings.find(p))]
    pattern = re.compile("|".join(map(re.escape, pauses)), re.IGNORECASE)
    lists = {key: [one.without(pattern) for one in entries] for key, entries in lists.items()}
    words = Counter(word for entries in lists.values() for one in entries for word in one.words)
    spelling = {word: lang.spellings.find(word) for word in words}
    unknown = [word for word, _ in words.most_common() if not spelling[word]]
    if 2 * sum(words[word] for word in unknown) > words.total():
        raise UserError(
            f"{path}: the model's lexicon lacks most words, such as {some(unknown, 3)}; "
            "if they are ids, give their words.txt with --words"
        )
    if unknown:
        log.warning("%s: scored as noise, for lack of a pronunciation: %s", path, some(unknown))
    for entries in lists.values():
        for one in entries:
            one.words[:] = [spelling[word] or word for word in one.words]
    return lists


def _write_scores_by_entry(path: Path, scored: Mapping[str, ScoredList], column: int) -> None:
    rows = ((key, one.phonological[:, column]) for key, one in scored.items())
    lines = (f"{key}-{i} {0 - x:.3f}" for key, scores in rows for i, x in enumerate(scores, 1))
    write_lines(path, lines)


def rescore(
    model_dir: Path, data_dir: Path, nbest: Path, out: Path, *, options: RescoreOptions
) -> None:
    """Re-rank N-best lists by phonological evidence, and write the winners to OUT/hyp.txt.

    NBEST is a folder from steps/get_nbest.sh, the word file of Kaldi's nbest-to-linear with the
    costs beside it, or an MLF with alternatives. Lists without word times are aligned first.
    DATA_DIR needs wav.scp or features; if it has text, OUT also gets scores. An OUT that ends in
    .txt, .trn or .mlf is a file of the winners alone.
    """
    if out.resolve() == nbest.resolve() or (out / DECODING_FILE).exists():
        raise UserError(f"{out} holds the recogniser's own output; name a new place")
    if out.suffix.lower() in _FILE_SUFFIXES:
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".scratch-", dir=out.parent) as folder:
            write_transcripts_by_name(
                out, _rescore(model_dir, data_dir, nbest, Path(folder), options)
            )
    elif out.is_file():
        raise UserError(f"{out} is a file; name a folder, or a file that ends in .txt")
    else:
        _rescore(model_dir, data_dir, nbest, out, options)


def _rescore(
    model_dir: Path, data_dir: Path, nbest: Path, out: Path, options: RescoreOptions
) -> dict[str, list[str]]:
    model, lang, data = MeHmm.load(model_dir), Lang(model_dir / LANG), DataDir(data_dir)
    settings = _settings(model_dir, options)
    has_text = options.tune or options.tags or (data_dir / "text").exists()
    references = references_of(data, lang) if has_text else {}
    classes = read_word_classes(options.tags, references) if options.tags else None
    betas = BETAS if options.tune else (settings.weights.beta,)
    with step(out, "decode", data.name, options), Workers(options, out) as workers:
        lists = _read_lists(nbest, data, lang, options.words, settings.n)
        audible = with_features(data, model_dir / MFCC_CONFIG, workers.scratch / data.name, options)
        pairs = [(item, lists[item.id]) for item in searchable_items(audible) if item.id in lists]
        shards = split_evenly(pairs, options.nj, lambda pair: pair[0].num_frames)
        shared = (model_dir, timing_of(audible.path), betas, settings.combine)
        parts = workers.map(score_lists, shards, *shared, progress=(f"rescoring {out}", len(pairs)))
        flat = (one for part in parts for one in part)
        scored = {item.id: one for (item, _), one in zip(pairs, flat, strict=True)}
        errors = {
            key: np.array([edit_distance(references[key], one.words) for one in lists[key]])
            for key in (scored if references else ())
        }
        if options.tune:
            weights = tune(list(scored.values()), list(errors.values()), settings.acoustic)
            settings = replace(settings, weights=weights, chosen_on=data.name)
        chosen = {key: list[str]() for key in data.speaker_of} | {
            key: lists[key][one.choose(settings.weights, betas)].words
            for key, one in scored.items()
        }
        remove(out, RESULT_FILE, "wer")
        settings.write(out)
        write_transcripts(out / "hyp.txt", chosen)
        _write_scores_by_entry(out / "phon_cost", scored, betas.index(settings.weights.beta))
        if references:
            shown = {**settings.weights._asdict(), "chosen_on": settings.chosen_on}
            details = compare_with_baseline(
                references, lists, errors, chosen, classes, data.speaker_of
            )
            details["model_dir"] = str(model_dir.resolve())
            details["variant"] = {"streams": model.streams, "evidence": model.evidence}
            details["variant"] |= {"acoustic": settings.acoustic, "combine": settings.combine}
            result = Result(data.name, model_id(model_dir), {}, None, shown, {}, lang.note, details)
            write_scores(out, result, "word", references, chosen, data.speaker_of)
    return chosen
