"""Stand-ins with which `align --transcriber` runs in the test's own process, in milliseconds.

A recording's length says what is spoken in it, so that its name and its place do not matter.
"""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np
import soundfile

from phonrec._errors import UserError
from phonrec.audio.speech import KeepSound
from phonrec.formats.dictionary import Pronunciation
from phonrec.jobs.streaming_pool import Ended, Produced
from phonrec.labels.intervals import Interval
from phonrec.models.abilities import Aligner, Recogniser
from phonrec.models.results import Alignment, Transcript
from phonrec.models.speech_model import SpeechModel
from phonrec.text.words import likeliest

RATE = 8000
# The lengths of recordings, in seconds.
ENGLISH, SPANISH, GERMAN, NOISE, UNREADABLE, OTHER_ENGLISH, RUSSIAN, LONG = *range(1, 8), 40
DOUBTFUL, BILINGUAL = 8, 42
SPOKEN = {
    ENGLISH: ("en", "The cat is here."),
    SPANISH: ("es", "¿Dónde está el gato?"),
    GERMAN: ("de", "Die Katze ist hier."),
    NOISE: ("nn", ""),
    UNREADABLE: ("bo", "bod skad"),
    OTHER_ENGLISH: ("en", "The dog is there."),
    RUSSIAN: ("ru", "Где кот?"),
    LONG: ("en", "This is the first line. And then, a second one! Mr. Li ends it all."),
    DOUBTFUL: ("de", "Ja gut."),
    BILINGUAL: ("en", "This is the cat el gato está and the dog"),
}


def save(path, seconds):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, seconds * RATE), RATE)


def _evenly(words, seconds):
    edges = np.linspace(0, seconds, len(words) + 1).tolist()
    return tuple(map(Interval, words, edges, edges[1:]))


class InlinePool:
    """Does each job at once, where a pool would send it to a worker."""

    def __init__(self, work, size):
        self._work, self._jobs = work, deque()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    num_running = property(lambda self: len(self._jobs))
    has_room = property(lambda self: not self._jobs)

    def start(self, job, argument):
        self._jobs.append((job, argument))

    def receive(self, timeout):
        job, argument = self._jobs[0]
        yield from ((job, Produced(value)) for value in self._work(argument))
        self._jobs.popleft()
        yield job, Ended()


@dataclass
class Watch:
    """What the transcriber has been asked to do. It is killed at a recording of `kill_at` s."""

    loads: int = 0
    transcribed: list = field(default_factory=list)
    kill_at: int = 0
    finds_languages: bool = True


class StandInTranscriber(SpeechModel, Recogniser):
    analysers = (KeepSound(),)
    watch = None

    def recogniser(self):
        self.watch.loads += 1
        return self

    def recognise(self, speech):
        for analysed in map(speech.clips.__getitem__, speech.wanted):
            if (seconds := round(analysed.seconds)) == self.watch.kill_at:
                raise KeyboardInterrupt
            self.watch.transcribed.append(analysed.clip.id)
            language, typed = SPOKEN[seconds]
            words = _evenly([word.strip("¿?.,!") for word in typed.split()], seconds)
            if self.watch.finds_languages:
                transcript = Transcript(words, seconds, self.options.language or language, typed)
                if seconds == BILINGUAL:
                    spanish = Interval("es", words[4].start, words[6].end)
                    transcript = replace(transcript, other_languages=(spanish,))
                yield replace(transcript, is_language_doubtful=seconds == DOUBTFUL)
            else:
                yield Transcript(words, seconds)


@dataclass(frozen=True)
class LabellingAligner(Aligner):
    """Gives each word one phone: its entry in the lexicon, or else the code of its language."""

    entries: dict
    words: tuple = ()
    ready_for: str | None = None
    analysers, language = (KeepSound(),), "en"

    @property
    def guesses(self):
        unlisted = sorted(set(self.words) - set(self.entries))
        return [Pronunciation(word, (self._phone(word),)) for word in unlisted]

    def _phone(self, word):
        return self.entries.get(word, self.ready_for or "unstated")

    def for_words(self, words, noises=(), language=None):
        if language == "bo":
            raise UserError("nothing reads Tibetan; give --letters")
        return replace(self, words=tuple(words), ready_for=language)

    def align(self, speech, texts):
        for analysed in map(speech.clips.__getitem__, speech.wanted):
            words = _evenly(likeliest(texts[analysed.clip.id]), analysed.seconds)
            assert {word.label for word in words} <= set(self.words)
            phones = tuple(replace(word, label=self._phone(word.label)) for word in words)
            yield Alignment(words, phones, analysed.seconds)


class StandInAligningModel(SpeechModel):
    def aligner(self):
        lines = self.options.lexicon.read_text().splitlines() if self.options.lexicon else ()
        return LabellingAligner(dict(map(str.split, lines)))
