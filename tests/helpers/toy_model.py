"""A kind of model from outside the package. It gives each word an equal share of its clip.

So that tests can watch it, it notes each clip in the file `done` beside its folder. A clip's last
word may be a cue: WAIT blocks while the file `gate` is there, and DIE, HUGE and BUG make it fail.
"""

import os
import time

import numpy as np
import soundfile
from support import ROOT

from phonrec.audio.speech import KeepSound
from phonrec.formats.store import write_bundle
from phonrec.labels.intervals import Interval
from phonrec.models.abilities import Aligner, Recogniser
from phonrec.models.results import Alignment, Transcript
from phonrec.models.speech_model import SpeechModel
from phonrec.text.words import likeliest


class EvenModel(SpeechModel, Aligner):
    analysers = (KeepSound(),)

    def aligner(self):
        return self

    def align(self, speech, texts):
        sounds = speech.analyses(KeepSound())
        for index in speech.wanted:
            clip, seconds = speech.clips[index].clip, sounds[index].duration
            words = likeliest(texts[clip.id])
            self._obey(words[-1].upper())
            edges = np.linspace(0, seconds, len(words) + 1).tolist()
            intervals = tuple(map(Interval, words, edges, edges[1:]))
            with (self.directory.parent / "done").open("a") as stream:
                print(clip.id, file=stream)
            yield Alignment(intervals, intervals, seconds)

    def _obey(self, cue):
        while cue == "WAIT" and (self.directory.parent / "gate").exists():
            time.sleep(0.02)
        if cue == "DIE":
            os._exit(9)
        if cue == "HUGE":
            raise MemoryError
        if cue == "BUG":
            raise IndexError


class PhoneModel(SpeechModel):
    def phone_recogniser(self, inventory):
        return EvenPhones(inventory or ["ʃ", "a"])


class EvenPhones(Recogniser):
    """It writes its phones in turn, a tenth of a second each, unless a clip is all zeros."""

    analysers = (KeepSound(),)

    def __init__(self, phones):
        self.phones = phones

    def recognise(self, speech):
        for index in speech.wanted:
            sound = speech.analyses(KeepSound())[index]
            labels = enumerate(self.phones if sound.samples.any() else ())
            phones = tuple(Interval(label, n / 10, (n + 1) / 10, 0.5) for n, label in labels)
            yield Transcript((), sound.duration, phones=phones)


class LargeAbility:
    """Its result for each clip is its worker's id, which it saves as a piece of its work."""

    analysers, channel, is_large = (KeepSound(),), None, True

    def work(self, speech):
        return (speech.saved_piece("worker", os.getpid) for _ in speech.wanted)


def install(folder):
    """Write a model of this kind to `folder`/toy. Returns an environment that has the plug-in."""
    write_bundle(folder / "toy/model.npz", "even", {}, {})
    (info := folder / "site/toy-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: toy\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[phonrec.models]\neven = toy_model:EvenModel\n")
    paths = [folder / "site", ROOT / "tests/helpers", os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, paths)))}


def save_clip(path, text, seconds=1):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, seconds * 16000), 16000)
    path.with_suffix(".txt").write_text(text)
