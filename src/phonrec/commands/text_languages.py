"""Which language each text of `align`'s input is in, where one input may have several."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import regex

from phonrec._errors import UserError, some
from phonrec.commands.texts import TypedText
from phonrec.labels.text_heads import TextHead
from phonrec.languages.codes import language_of
from phonrec.languages.spelling import is_mostly_in_script
from phonrec.text.english import cmudict
from phonrec.text.english_signs import signs_of_kind
from phonrec.text.language import ENGLISH, non_english_language
from phonrec.text.not_english import signs_of_other_language

log = logging.getLogger(__name__)
_WORD = regex.compile(r"\p{L}[\p{L}\p{M}']*")
_SAMPLE = 50  # words that show a text's script
_CMUDICT_SHARE = 0.8  # of a text's words that CMUdict has, at least, if it looks English


def _words(texts: Iterable[TypedText]) -> list[str]:
    return [word for text in texts for word in _WORD.findall(text.typed.lower())]


def _has_english_spelling(words: Sequence[str]) -> bool:
    return sum(bool(cmudict().find(word)) for word in words) >= _CMUDICT_SHARE * len(words)


def looks_english(text: TypedText) -> bool:
    """CMUdict has many short words of other languages, so a common English one is needed too."""
    words = _words([text])
    common = signs_of_kind("common").intersection(words) - signs_of_kind("shared")
    return bool(common) and _has_english_spelling(words) and not is_plainly_foreign([text])


def is_plainly_foreign(texts: Iterable[TypedText]) -> bool:
    typed_words = [word for text in texts for word in _WORD.findall(text.typed)]
    return bool(signs_of_other_language(typed_words))


def could_be_in(text: TypedText, code: str) -> bool:
    """Whether a text's words and script allow a language that was found from its sound."""
    try:
        if not (language := non_english_language(code)):
            return not is_plainly_foreign([text])
        words = list(dict.fromkeys(_words([text])))[:_SAMPLE]
        return is_mostly_in_script(language, words)
    except UserError:  # a language that cannot be read is named when its text is aligned
        return True


def has_no_language(text: TypedText) -> bool:
    return bool(text.typed) and not (text.head.language or text.fault)


def _usual_code(typed: str) -> str:
    """Return the one spelling of a language's code. A person may have typed its name."""
    try:
        return language_of(typed).tag
    except UserError:
        import langcodes  # slow to import

        with suppress(LookupError):
            return language_of(str(langcodes.find(typed))).tag
        raise


def _with_usual_code(text: TypedText) -> TypedText:
    """A code that names no language costs only its recording."""
    if text.fault or not text.head.language:
        return text
    try:
        others = tuple(replace(s, label=_usual_code(s.label)) for s in text.head.other_languages)
        head = text.head._replace(language=_usual_code(text.head.language), other_languages=others)
        return text._replace(head=head)
    except UserError as error:
        place = text.machine_text or f"the language of {text.clip.source}"
        return text.in_language(None)._replace(fault=f"{place}: {error}")


def stated_languages(texts: Iterable[TypedText]) -> set[str]:
    """Return the languages that the texts with words state."""
    usable = (_with_usual_code(text) for text in texts if text.typed and not text.fault)
    return {text.head.language for text in usable if text.head.language}


def _main_code(code: str) -> str:
    return language.code if (language := non_english_language(code)) else ENGLISH


def _all_in(language: str, texts: Sequence[TypedText]) -> list[TypedText]:
    given = {_main_code(language)}
    if others := [t.name for t in texts if set(map(_main_code, stated_languages([t]))) - given]:
        log.warning("--language %s overrules the language stated for %s", language, some(others, 3))
    return [text.in_language_of(TextHead(language)) for text in texts]


def _language_of_unstated(unstated: Sequence[TypedText], stated: set[str]) -> str | None:
    """Return the language of texts that do not look English, or None if the user must give it."""
    foreign = sorted(filter(non_english_language, stated))
    is_foreign = is_plainly_foreign(unstated)
    if len(foreign) == 1 and (is_foreign or not _has_english_spelling(_words(unstated))):
        names = some((text.name for text in unstated), 3)
        log.info("taken to be in %s, as other texts are: %s", language_of(foreign[0]).name, names)
        return foreign[0]
    return None if is_foreign else ENGLISH


def with_languages(texts: Sequence[TypedText], given: str | None) -> list[TypedText]:
    """Give each text its language. That stays None if no text of the input states one."""
    if given:
        return _all_in(given, texts)
    texts = list(map(_with_usual_code, texts))
    if not (stated := stated_languages(texts)):
        return texts
    unstated = list(filter(has_no_language, texts))
    languages: dict[str, str | None] = {text.name: ENGLISH for text in unstated}
    if doubtful := [text for text in unstated if not looks_english(text)]:
        language = _language_of_unstated(doubtful, stated)
        languages |= {text.name: language for text in doubtful}
    return [text.in_language(languages.get(text.name, text.head.language)) for text in texts]
