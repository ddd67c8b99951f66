"""What a model may be able to do: recognise, align or detect.

Each ability takes one speaker's `Speech`, and yields a result for each of its wanted clips, in
order. It should yield each as soon as it can, since the commands save results as they come.
It is sent to workers by pickling where they cannot be forked.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Protocol

from phonrec._errors import UserError
from phonrec.audio.speech import Analyser, Speech
from phonrec.formats.dictionary import Pronunciation
from phonrec.formats.spellings import Spellings
from phonrec.models.results import Alignment, Features, Transcript
from phonrec.text.words import Token

Texts = Mapping[str, Sequence[Token]]  # by the id of a clip
NEIGHBOUR = "neighbour"  # the kind of a token that belongs to the turn before or after a clip's
ONE_LANGUAGE = (
    "this model transcribes one language; leave out --language and --letters, or give a Whisper "
    "such as openai/whisper-base"
)


class Ability(Protocol):
    @property
    def analysers(self) -> Sequence[Analyser]:
        """What must be taken from each clip's sound while its recording is decoded."""

    @property
    def channel(self) -> int | None:
        """The channel to use unless the user picks one. None is the mean of all."""
        return None

    @property
    def is_large(self) -> bool:
        """Whether it takes too much memory to run in each job. It then runs once, in threads."""
        return False


class Recogniser(Ability, Protocol):
    @property
    def has_word_times(self) -> bool:
        return True

    def require_word_times(self) -> None:
        """Refuse, before any audio is read, if it cannot time words in the language given."""
        return

    def for_language(self, language: str) -> "Recogniser":
        """Return a recogniser that writes this language, whatever it would have found."""
        raise UserError(ONE_LANGUAGE)

    def recognise(self, speech: Speech) -> Iterator[Transcript]: ...


class Aligner(Ability, Protocol):
    """One that has no lexicon needs only `analysers` and `align`."""

    @property
    def margin(self) -> float:
        """The seconds that it searches on each side of the times that a transcript states.

        With a margin, a turn's clip is that much wider than its `stated` times. Its text then
        begins and ends with the tokens that may be said in the margins, of the kind NEIGHBOUR.
        The alignment must leave those out.
        """
        return 0.0

    @property
    def spellings(self) -> Spellings | None:
        """The words that it knows, by which a typed text is cut into words."""
        return None

    @property
    def language(self) -> str | None:
        """The language in which numbers are read, if it knows that."""
        return None

    @property
    def guesses(self) -> Sequence[Pronunciation]:
        """The pronunciations that `for_words` had to guess."""
        return ()

    def check_text(self, words: Sequence[str], language: str | None) -> None:
        """Raise a UserError if the running words, as typed, are in a language that it misreads."""
        return

    def for_words(
        self, words: Iterable[str], noises: Iterable[str] = (), language: str | None = None
    ) -> "Aligner":
        """Return an aligner that is ready for these words. The `noises` among them get no guess."""
        return self

    def align(self, speech: Speech, texts: Texts) -> Iterator[Alignment | None]:
        """Yield None for a clip whose words do not fit into it."""


class Detector(Ability, Protocol):
    def detect(self, speech: Speech) -> Iterator[Features]: ...
