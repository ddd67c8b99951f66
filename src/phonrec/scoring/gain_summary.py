"""The report's test of a gain, as `phonrec compare` prints it for any two files."""

import logging
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError, some
from phonrec.formats.spellings import Spellings
from phonrec.formats.text import read_table
from phonrec.scoring.cells import gain_figures
from phonrec.scoring.errors import Alignments, count_errors
from phonrec.scoring.results import SPEAKERS_FILE
from phonrec.scoring.significance import FEWEST_SPEAKERS, gain_of

log = logging.getLogger(__name__)


class SpeakerList(NamedTuple):
    path: Path
    speaker_of: dict[str, str]


def _read_speakers(path: Path, utterances: Collection[str]) -> SpeakerList:
    """Read the speakers of `utterances` from an utt2spk file, which may list others too."""
    ids, speaker_of = Spellings(utterances), {}
    for key, line in read_table(path).items():
        if utterance := ids.find(key):
            if len(line.fields()) != 1:
                raise line.error("write an utterance id and one speaker id")
            speaker_of[utterance] = line.fields()[0]
    if missing := [key for key in utterances if key not in speaker_of]:
        raise UserError(f"{path} lacks {some(missing)}; give each a line: utterance id, speaker id")
    return SpeakerList(path, speaker_of)


def find_speakers(
    utterances: Collection[str], given: Path | None, ref: Path, hyps: Sequence[Path]
) -> SpeakerList | None:
    """Read the utt2spk that was given, or else the first near the files that has every id."""
    if given:
        return _read_speakers(given, utterances)
    nearby = [ref.parent / "utt2spk"]
    nearby += [hyp.parent / name for hyp in hyps for name in (SPEAKERS_FILE, "utt2spk")]
    for path in filter(Path.is_file, dict.fromkeys(nearby)):
        try:
            return _read_speakers(path, utterances)
        except UserError as error:
            log.warning("not used: %s", error)
    return None


def _method(speakers: SpeakerList | None, num_utterances: int) -> str:
    by_utterance = f"the {num_utterances} utterance(s), so they hold for these speakers alone"
    if speakers is None:
        return f"{by_utterance}; --utt2spk FILE would name the speakers"
    num_speakers = len(set(speakers.speaker_of.values()))
    if num_speakers < FEWEST_SPEAKERS:
        return f"{by_utterance}; {speakers.path} has {num_speakers}, too few to resample"
    return f"the {num_speakers} speakers of {speakers.path}"


def gain_summary(
    first: Alignments, second: Alignments, speakers: SpeakerList | None
) -> Iterator[str]:
    """Yield the lines that give both systems' errors, and the second's gain with its test."""
    before, after = count_errors(first.values()), count_errors(second.values())
    yield (
        f"A has {before.errors} errors ({before.rate:.2f}%) and B has {after.errors} "
        f"({after.rate:.2f}%), insertions included."
    )
    gain, interval, p_value = gain_figures(
        gain_of(first, second, speakers.speaker_of if speakers else {})
    )
    size = f"{gain}% of A's errors, 95% interval {interval}" if gain else "none, as A has no errors"
    yield f"B's gain: {size}, p {p_value}"
    yield f"The interval and the paired, two-sided p resample {_method(speakers, len(first))}."
