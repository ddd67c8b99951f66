"""The libraries that read spelling, by the names that the table of readers has for them."""

import shlex
import shutil
import sys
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
    has_dictionary: bool = True  # and not only rules, which a language's commonest words break

    @property
    def is_installed(self) -> bool:
        if self.program:
            return bool(shutil.which(self.program))
        return all(map(find_spec, self.modules))


def _pip(*packages: str) -> str:
    return "run: " + shlex.join([sys.executable, "-m", "pip", "install", *packages])


LIBRARIES = {
    "cmudict": Library("CMUdict", cmudict_ipa.read_english, _pip("cmudict"), ("cmudict",)),
    "epitran": Library(
        "epitran",
        rule_libraries.read_with_epitran,
        f"with a C++ compiler at hand, {_pip('epitran')}",
        ("epitran",),
        has_dictionary=False,
    ),
    "xpf": Library(
        "XPF", rule_libraries.read_with_xpf, _pip("xpfcorpus"), ("xpfcorpus",), has_dictionary=False
    ),
    "espeak": Library(
        "eSpeak NG",
        espeak.read_words,
        "install the system's package espeak-ng, as with apt install espeak-ng",
        program=espeak.PROGRAM,
    ),
    "pypinyin": Library(
        "pypinyin",
        han_readings.read_mandarin,
        _pip("--ignore-requires-python", "pinyin-to-ipa"),  # it declares Pythons below 3.15
        ("pypinyin", "pinyin_to_ipa"),
    ),
    "tojyutping": Library(
        "ToJyutping", han_readings.read_cantonese, _pip("tojyutping"), ("ToJyutping",)
    ),
    "unidic": Library(
        "UniDic",
        han_readings.read_japanese,
        _pip("phonrec[japanese]"),
        ("fugashi", "unidic_lite", "epitran"),
    ),
}
