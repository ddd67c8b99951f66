"""What every corpus reader hands to the later stages."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError, some
from phonrec._options import option
from phonrec.audio.reading import read_audio, read_duration, warn_of_doubts
from phonrec.corpora.given_features import GivenFeatures, remove_given_features
from phonrec.corpora.identity import IDENTITY_FILE, CorpusIdentity
from phonrec.corpora.losses import LossOptions, check_losses, check_still_has
from phonrec.corpora.utterances import Utterance, write_data_dir
from phonrec.formats.dictionary import Pronunciation
from phonrec.formats.files import copy_file, remove, write_lines
from phonrec.jobs.workers import available_cores

log = logging.getLogger(__name__)

Sets = Mapping[str, Sequence[Utterance]]
Faults = Mapping[str, Mapping[str, str]]  # by set and utterance: why it is left out
HOLD_OUT_EVERY = 8
_MAX_SECONDS = 120  # as the search has it, at the usual frame shift


@dataclass(frozen=True)
class CorpusOptions(LossOptions):
    corpus: Path | None = option(None, "the corpus's folder; downloaded if unset")
    download_dir: Path = option(Path("downloads"), "where a download is kept")


@dataclass(frozen=True)
class OwnCorpusOptions(LossOptions):
    corpus: Path | None = option(None, "the corpus's folder")

    @property
    def root(self) -> Path:
        if self.corpus is None:
            raise UserError(
                "this corpus cannot be downloaded; give your copy's folder with --corpus"
            )
        return self.corpus


class Size(NamedTuple):
    """None where the corpus's documents do not say."""

    speakers: int | None = None
    utterances: int | None = None
    hours: float | None = None

    def __str__(self) -> str:
        counts = ((self.speakers, "speaker"), (self.utterances, "utterance"))
        parts = [f"{n} {unit}{'s' * (n != 1)}" for n, unit in counts if n is not None]
        return ", ".join(parts + ([] if self.hours is None else [f"{self.hours:.2f} hours"]))

    def differs_from(self, expected: "Size") -> bool:
        if expected.hours and abs((self.hours or 0) / expected.hours - 1) > 0.1:
            return True
        return any(b is not None and a != b for a, b in zip(self[:2], expected[:2], strict=True))


class LicensedCorpus(NamedTuple):
    """A corpus on which papers report. A copy is whole if no set is smaller than in `sizes`."""

    name: str
    sizes: Mapping[str, Size]  # by set, or by several joined by " + "

    def identity(self, sets: Sets) -> CorpusIdentity:
        for names, size in self.sizes.items():
            utterances = [u for name in names.split(" + ") for u in sets.get(name, ())]
            speakers = {utterance.speaker for utterance in utterances}
            if len(speakers) < (size.speakers or 0) or len(utterances) < (size.utterances or 0):
                return CorpusIdentity(self.name, is_whole=False)
        return CorpusIdentity(self.name, is_whole=True)


def hold_out(
    utterances: Sequence[Utterance], first: int = 1
) -> tuple[list[Utterance], list[Utterance]]:
    """The rest, and every eighth speaker. With under three speakers, every eighth utterance."""
    speakers = sorted({utterance.speaker for utterance in utterances})
    if len(speakers) < 3:
        held = set(sorted(utterance.id for utterance in utterances)[first::HOLD_OUT_EVERY])
    else:
        chosen = speakers[first::HOLD_OUT_EVERY]
        held = {utterance.id for utterance in utterances if utterance.speaker in chosen}
    return [u for u in utterances if u.id not in held], [u for u in utterances if u.id in held]


def shared_speakers(sets: Sets) -> list[str]:
    """A note for each held-out set with speakers that training or tuning has too."""
    notes = []
    for first, second in combinations(sets, 2):
        shared = {u.speaker for u in sets[first]} & {u.speaker for u in sets[second]}
        if shared and first in list(sets)[:2]:
            notes.append(
                f"{first} and {second} share {len(shared)} speaker(s), which flatters {second}."
            )
            log.warning("%s", notes[-1])
    return notes


def own_models(
    root: Path, lexicon_names: Iterable[str] = ("lexicon.txt",)
) -> tuple[Path | None, Path | None]:
    """The lexicon, and the one ARPA file, at the top of a corpus."""
    files = {path.name.lower(): path for path in root.iterdir()}
    models = [path for name, path in files.items() if re.search(r"\.arpa(\.(gz|z|bz2|xz))?$", name)]
    if len(models) > 1:
        log.warning(
            "%s has several language models, so none is the default; use run.sh's --lm", root
        )
    lexicon = next((files[name] for name in lexicon_names if name in files), None)
    return lexicon, models[0] if len(models) == 1 else None


def _duration(source: str | Path, decode_all: bool) -> tuple[float | UserError, str]:
    """With any doubt about the recording."""
    try:
        if not decode_all:
            return read_duration(source), ""
        return (audio := read_audio(source)).duration, audio.doubt
    except UserError as error:
        return error, ""


def _usable(sets: Sets, decode_all: bool) -> tuple[Sets, dict[str, float], Faults]:
    """The sets, cut to their audio; each utterance's seconds; and why any other is left out."""
    sources = list(dict.fromkeys(u.audio for utterances in sets.values() for u in utterances))
    with ThreadPool(available_cores()) as pool:  # an executor would hold a future for each
        found = pool.imap(partial(_duration, decode_all=decode_all), sources)
        heard = dict(zip(sources, found, strict=True))
    durations = {source: seconds for source, (seconds, _) in heard.items()}
    warn_of_doubts({str(source): doubt for source, (_, doubt) in heard.items()})
    kept: dict[str, list[Utterance]] = {name: [] for name in sets}
    faults: dict[str, dict[str, str]] = {name: {} for name in sets}
    seconds = {}
    for name, utterance in ((name, u) for name, own in sets.items() for u in own):
        if isinstance(whole := durations[utterance.audio], UserError):
            faults[name][utterance.id] = str(whole)
            continue
        end = whole if utterance.end is None else min(whole, utterance.end)
        if not 0 < (length := end - utterance.start) <= _MAX_SECONDS:
            cause = (
                f"lasts {length:.0f} s; cut it to {_MAX_SECONDS}, or give its transcript times"
                if length > 0
                else "has no samples there"
            )
            faults[name][utterance.id] = f"{utterance.audio} {cause}"
        else:
            kept[name].append(utterance._replace(end=end).clipped(length))
            seconds[utterance.id] = length
    return kept, seconds, faults


def _sizes(sets: Sets, seconds: Mapping[str, float], expected: Mapping[str, Size]) -> list[str]:
    lines = []
    for names in dict.fromkeys(
        [*sets, *(key for key in expected if set(key.split(" + ")) <= set(sets))]
    ):
        own = [utterance for name in names.split(" + ") for utterance in sets[name]]
        size = Size(len({u.speaker for u in own}), len(own), sum(seconds[u.id] for u in own) / 3600)
        lines.append(
            f"{names}: {size}" + (f" (expected {expected[names]})" if names in expected else "")
        )
        log.log(
            logging.WARNING if size.differs_from(expected.get(names, Size())) else logging.INFO,
            "%s",
            lines[-1],
        )
    return lines


def write_corpus(
    data_root: Path,
    sets: Sets,
    notes: Sequence[str],
    options: LossOptions,
    lexicon: Path | Sequence[Pronunciation] | None = None,
    lm: Path | None = None,
    expected: Mapping[str, Size] | None = None,
    reader_faults: Faults | None = None,
    decode_all: bool = False,
    features: GivenFeatures | None = None,
    licensed: LicensedCorpus | None = None,
) -> None:
    """`sets` holds the training set, the dev set and the test sets, in that order.

    Nothing is written if much of a set is unreadable or gone, unless `options` accept that.
    A key of `expected` is a set, or several joined by " + ".
    `decode_all` finds the damage that a header does not show, which would stop stage 2.
    With `features`, the data dirs get those, and no audio is read.
    """
    sets, seconds, unusable = features.usable(sets) if features else _usable(sets, decode_all)
    by_set = {name: {**(reader_faults or {}).get(name, {}), **unusable[name]} for name in sets}
    faults = {key: cause for causes in by_set.values() for key, cause in causes.items()}
    facts = data_root / "local/corpus"
    if not options.accept_loss:
        check_losses(data_root, sets, by_set)
        if not lexicon:
            check_still_has(facts / "lexicon.txt", "lexicon")
        if not lm:
            check_still_has(facts / "lm.arpa", "language model")
    if empty := [name for name, utterances in sets.items() if not utterances]:
        cause = next(iter(faults.values()), "the corpus is too small; check --corpus")
        raise UserError(f"nothing fills the {empty[0]} set: {cause}")
    remove(facts, "sets", "lexicon.txt", "lm.arpa", IDENTITY_FILE)
    write_lines(facts / "left_out", (f"{key} {fault}" for key, fault in sorted(faults.items())))
    if faults:
        notes = [*notes, f"{len(faults)} utterance(s) are left out for faults in their files."]
        log.warning(
            "left out %s; see %s: %s",
            some(faults, 3),
            facts / "left_out",
            next(iter(faults.values())),
        )
    for name, utterances in sets.items():
        remove_given_features(data_root / name)
        write_data_dir(data_root / name, utterances)
        if features:
            features.write(data_root / name, utterances)
    if lexicon and not isinstance(lexicon, Path):
        write_lines(facts / "lexicon.txt", (" ".join([e.word, *e.phones]) for e in lexicon))
    for source, name in ((lexicon, "lexicon.txt"), (lm, "lm.arpa")):
        if isinstance(source, Path):
            copy_file(source, facts / name)
    write_lines(facts / "notes", [*notes, "; ".join(_sizes(sets, seconds, expected or {})) + "."])
    if licensed:
        licensed.identity(sets).write(facts)
    write_lines(facts / "sets", sets)
