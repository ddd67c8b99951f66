"""The libraries that read spelling, by the names that the table of readers has for them."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec

from phonrec.languages import cmudict_ipa, espeak, han_readings, rule_libraries
from phonrec.languages.phones import Readings


@dataclass(frozen=True)
class Library:
    name: str  # for messages
    # From the library's code for a language, and words in lower case, to each word's readings.
    read: Callable[[str, Sequence[str]], list[Readings]]
    how_to_install: str
    modules: tuple[str, ...] = ()
    program: str | None = None

    @property
    def is_installed(self) -> bool:
        if self.program:
            return bool(shutil.which(self.program))
        return all(map(find_spec, self.modules))


LIBRARIES = {
    "cmudict": Library(
        "CMUdict", cmudict_ipa.read_english, "run pip install cmudict", ("cmudict",)
    ),
    "epitran": Library(
        "epitran",
        rule_libraries.read_with_epitran,
        "run pip install epitran, which needs a C++ compiler from Python 3.13 on",
        ("epitran",),
    ),
    "xpf": Library(
        "XPF", rule_libraries.read_with_xpf, "run pip install xpfcorpus", ("xpfcorpus",)
    ),
    "espeak": Library(
        "eSpeak NG",
        espeak.read_words,
        "install the system's package espeak-ng, as with apt, brew or winget",
        program=espeak.PROGRAM,
    ),
    "pypinyin": Library(
        "pypinyin",
        han_readings.read_mandarin,
        "run pip install pypinyin pinyin-to-ipa",
        ("pypinyin", "pinyin_to_ipa"),
    ),
    "tojyutping": Library(
        "ToJyutping", han_readings.read_cantonese, "run pip install ToJyutping", ("ToJyutping",)
    ),
    "unidic": Library(
        "UniDic",
        han_readings.read_japanese,
        'run pip install ".[japanese]" in phonrec\'s folder',
        ("fugashi", "unidic_lite", "epitran"),
    ),
}
