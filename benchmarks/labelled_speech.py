"""Speech with timed phones in IPA, for the benchmarks of builtin's features."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from phonrec._arrays import Array
from phonrec.audio.clips import Clip, find_clips, is_data_dir
from phonrec.audio.reading import Audio
from phonrec.audio.speech import Speech
from phonrec.features.front_end import analysers_of
from phonrec.features.simulation import Simulation
from phonrec.features.speaker_frames import SpeakerFrames
from phonrec.hmm_models.multilingual_model import MultilingualModel
from phonrec.labels.ctm import read_ctm
from phonrec.labels.intervals import Interval
from phonrec.labels.textgrid import read_textgrid


class Recording(NamedTuple):
    clip: Clip
    phones: list[Interval]


def _phones_of(textgrid: Path) -> list[Interval]:
    tier = next(tier for name, tier in read_textgrid(textgrid) if name.startswith("phone"))
    return [phone for phone in tier if phone.label.strip()]


def read_speakers(corpus: Path) -> dict[str, list[Recording]]:
    """Read a data dir with a phones.ctm, or VoxAngeles, whose languages count as speakers."""
    speakers = defaultdict(list)
    if is_data_dir(corpus):
        phones_of = read_ctm(corpus / "phones.ctm")
        for clip in find_clips([corpus]):
            speakers[clip.speaker].append(Recording(clip, phones_of[clip.id]))
    for textgrid in sorted(corpus.glob("*/*.TextGrid")):
        clip = Clip.of_file(textgrid.with_suffix(".flac"))
        speakers[textgrid.parent.name].append(Recording(clip, _phones_of(textgrid)))
    return speakers


def in_noise(recording: Recording, simulation: Simulation) -> Recording:
    sound, clip = recording.clip.sound(), recording.clip
    samples = simulation.apply(sound.samples, sound.rate, clip.id)
    return recording._replace(clip=clip._replace(source=Audio(samples[:, None], sound.rate)))


def frames_of(model: MultilingualModel, recordings: list[Recording]) -> Iterator[Array]:
    """Yield the network's input for each of one speaker's recordings, which must be short."""
    analysers = analysers_of(model.front_end)
    speech = Speech.read([recording.clip for recording in recordings], analysers)
    speaker = SpeakerFrames(speech, analysers[0])
    for clip in speech.wanted:
        (frames,) = model.frames(speaker, clip)
        yield frames


def frames_in(phone: Interval, model: MultilingualModel) -> slice:
    return slice(*map(model.front_end.timing.frames, (phone.start, phone.end)))
