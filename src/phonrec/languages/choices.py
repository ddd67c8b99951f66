"""The table of which library reads which language, and of how well it does."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from phonrec.languages.codes import Language
from phonrec.languages.libraries import LIBRARIES, Library
from phonrec.languages.word_forms import unicode_scripts
from phonrec.phonology.tables import table_lines

TABLE = Path(__file__).parent / "data/readers.txt"
UNMEASURED = "-"
# A reader with a higher phone error rate, in percent, is no stand-in for a missing one.
MOST_ERRORS_OF_STAND_IN = 35
# And one above this is not used at all.
MOST_ERRORS = 60
# These languages have no rows of their own, and are written as another is.
_READ_AS = {"no": "nb", "fil": "tl"}


@dataclass(frozen=True)
class Reader:
    """One library's rules for one language and script."""

    library_key: str
    code: str  # the library's own
    error_rate: float | None = None  # of phones, in percent

    @property
    def library(self) -> Library:
        return LIBRARIES[self.library_key]

    @property
    def is_useless(self) -> bool:
        return (self.error_rate or 0) > MOST_ERRORS

    def __str__(self) -> str:
        rate = UNMEASURED if self.error_rate is None else f"{self.error_rate:.1f}"
        return f"{self.library_key}:{self.code}:{rate}"

    @staticmethod
    def of(field: str) -> "Reader":
        library_key, code, rate = field.split(":")
        return Reader(library_key, code, None if rate == UNMEASURED else float(rate))


@dataclass(frozen=True)
class Choice:
    """A row of the table."""

    tag: str  # a language's code, with a region where the readers differ by region
    script: str
    num_words: int  # that the readers were measured on
    readers: tuple[Reader, ...]  # the chosen one, and then its rivals from best to worst

    def installed_readers(self) -> list[Reader]:
        """Return those of the chosen reader and its usable rivals that are installed, in order."""
        chosen, *rivals = self.readers
        # Where none was measured, no rival is known to be worse than the chosen reader.
        readers = [] if chosen.is_useless else [chosen]
        readers += [
            reader for reader in rivals if (reader.error_rate or 0) <= MOST_ERRORS_OF_STAND_IN
        ]
        return [reader for reader in readers if reader.library.is_installed]


@cache
def all_choices() -> list[Choice]:
    """Return the rows. Those of one language have its usual script first."""
    rows = (line.fields() for line in table_lines(TABLE))
    return [
        Choice(tag, script, int(num_words), tuple(map(Reader.of, readers)))
        for tag, script, num_words, *readers in rows
    ]


def choices_for(language: Language) -> list[Choice]:
    """Return a row for each script that the language may be in, for the nearest region."""
    import langcodes

    code = _READ_AS.get(language.code, language.code)
    wanted = langcodes.Language.make(code, territory=language.region)
    by_script: dict[str, list[Choice]] = {}
    for choice in all_choices():
        if choice.tag.partition("-")[0] == code:
            by_script.setdefault(choice.script, []).append(choice)
    named = set(unicode_scripts(language.script)) if language.script else set()
    return [
        min(choices, key=lambda choice: langcodes.tag_distance(wanted, choice.tag))
        for script, choices in by_script.items()
        if named <= set(unicode_scripts(script))
    ]
