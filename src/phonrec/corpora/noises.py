"""The step that gathers sounds with no speech, from which a network learns to write nothing."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from phonrec._arrays import Array
from phonrec._options import Options, option
from phonrec.audio.noise_clips import noise_clips
from phonrec.audio.reading import read_audio
from phonrec.corpora.utterances import Utterance, write_data_dir
from phonrec.formats.files import atomic
from phonrec.labels.intervals import Interval

log = logging.getLogger(__name__)
_RATE, _SECONDS = 16000, 5
_TIMES = np.arange(_RATE * _SECONDS) / _RATE


@dataclass(frozen=True)
class NoisesOptions(Options):
    synthetic: int = option(48, "noises to make, in addition to the recorded ones", least=0)


def _hiss(random: np.random.Generator) -> Array:
    """Steady noise with a tilt and some broad peaks, as of a tape or a fan."""
    octaves = np.log2(np.maximum(np.fft.rfftfreq(len(_TIMES), 1 / _RATE), 30) / 30)
    decibels = random.uniform(-7, 1) * octaves
    decibels += np.interp(octaves, np.arange(9), random.normal(0, 4, 9))
    spectrum = np.fft.rfft(random.standard_normal(len(_TIMES))) * 10 ** (decibels / 20)
    sound = np.fft.irfft(spectrum)
    return sound / sound.std()


def _hum(random: np.random.Generator) -> Array:
    """The harmonics of the mains."""
    harmonics = np.arange(1, 30)
    sizes = random.lognormal(0, 1, len(harmonics)) / harmonics ** random.uniform(0.7, 2)
    phases = 2 * np.pi * random.choice([50, 60]) * np.outer(_TIMES, harmonics)
    return np.sin(phases + random.uniform(0, 2 * np.pi, len(harmonics))) @ sizes


def _knocks(random: np.random.Generator) -> Array:
    """Clicks and thuds, each of which dies away within 2 to 100 ms."""
    envelope = np.zeros_like(_TIMES)
    for start in random.uniform(0, _SECONDS, random.integers(3, 15)):
        since, decay = np.maximum(_TIMES - start, 0), 0.002 * 50 ** random.random()
        envelope += (since > 0) * random.lognormal() * np.exp(-since / decay)
    return envelope * _hiss(random)


def _beeps(random: np.random.Generator) -> Array:
    """Tones that hold or glide, of which some are silent."""
    num_notes = random.integers(1, 14)
    notes = (_TIMES * num_notes / _SECONDS).astype(int)
    pitches = 150 * 25 ** random.random(num_notes)[notes] * 2 ** (random.normal(0, 0.1) * _TIMES)
    is_sounded = np.append(True, random.random(num_notes) < 0.6)[notes]
    return is_sounded * np.sin(2 * np.pi * np.cumsum(pitches) / _RATE)


def _synthetic_noise(number: int) -> Array:
    random = np.random.default_rng(number)
    kinds = _hiss, _hum, _knocks, _hiss, _knocks, _beeps
    sound = kinds[number % len(kinds)](random)
    return sound / sound.std() + 10 ** random.uniform(-2.5, -0.5) * _hiss(random)


def gather_noises(noise: Path, out_data: Path, *, options: NoisesOptions) -> None:
    """Write a data dir of noises, each of which is labelled as one pause.

    It has every second recording of the folder NOISE, from the first, so that the others can be
    used for measuring. It also has synthetic hiss, hum, knocks and beeps. The recordings are in
    OUT_DATA/wav, which can be given as --noise to steps/perturb_speed.sh.
    """
    recordings = noise_clips(noise, "first")
    sounds = {f"synthetic{n}": _synthetic_noise(n) for n in range(options.synthetic)}
    for number, path in enumerate(recordings):
        sounds[f"recorded{number}"] = read_audio(path).one_channel().resampled(_RATE).samples[:, 0]
    utterances = []
    for name, samples in sounds.items():
        with atomic(path := out_data / f"wav/{name}.wav") as partial:
            loud = 0.5 * samples / max(np.abs(samples).max(), 1e-9)
            soundfile.write(partial, loud, _RATE, format="WAV")
        pause = Interval("SIL", 0, len(samples) / _RATE)
        utterances.append(Utterance(name, name, path, [], phones=[pause]))
    write_data_dir(out_data, utterances)
    log.info("%s: %d noises", out_data, len(utterances))
