"""From a lexicon file, CMUdict or rules, to a dict directory."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec.formats.arpa import read_vocabulary
from phonrec.formats.dictionary import (
    SILENCE_PHONES,
    Dictionary,
    Pronunciation,
    flatten,
    read_dict_dir,
    write_dict_dir,
    write_lexicon,
)
from phonrec.formats.files import copy_file, is_present, remove, write_lines
from phonrec.formats.kaldi.datadir import READINGS
from phonrec.formats.kaldi.lang import LETTER_RULES, NOISE_WORD, STRESS_LEXICON
from phonrec.formats.readings import read_readings
from phonrec.formats.spellings import Spellings, loosest
from phonrec.formats.transcripts import read_transcripts
from phonrec.phonology.derived_tables import PHF, DerivedTables, equated
from phonrec.phonology.ipa import canonical, prosody_of
from phonrec.phonology.ipa_lexicon import is_noise
from phonrec.text.english import STRESSES, is_arpabet, unstressed
from phonrec.text.guessing import GUESSES_FILE, Guesser
from phonrec.text.language import non_english_language
from phonrec.text.lexicon_language import LexiconLanguage
from phonrec.text.not_english import refuse_if_not_english
from phonrec.text.recipe_lexicons import (
    DictOptions,
    library_language,
    read_extra,
    read_given,
    spoken_phones,
)
from phonrec.text.unlisted_words import filled, from_parts, from_spelling, guess_unlisted, look_up

log = logging.getLogger(__name__)
_UNKNOWN = Pronunciation("<UNK>", ("SPN",))
TABLES_DIR = "tables"


def _is_arpabet(entries: Iterable[Pronunciation], has_ipa: bool) -> bool:
    return not has_ipa and is_arpabet({phone for entry in entries for phone in entry.phones})


def _words_of(text: Path) -> tuple[Counter[str], list[str]]:
    """With the words of the other readings of its numbers."""
    counts = Counter(word for words in read_transcripts(text, "text").values() for word in words)
    choices = read_readings(path) if is_present(path := text.with_name(READINGS)) else {}
    others = {word for own in choices.values() for choice in own for word in flatten(choice)}
    return counts, [*counts, *sorted(others - counts.keys())]


def _write_tables(folder: Path, lexicon: Iterable[Pronunciation]) -> None:
    tables = DerivedTables(lexicon)
    tables.write(folder)
    alike = some(equated(tables.alike[PHF]), 10)
    confused = f"; the PHFs cannot tell apart {alike}" if alike else ""
    log.info("the phones are read as IPA, and %s has their tables%s", folder, confused)


def _tone_questions(groups: Iterable[list[str]]) -> list[list[str]]:
    """They let a tree part the stresses and tones of a phone, which share its root."""
    questions: dict[str, list[str]] = {}
    for phone in flatten(group for group in groups if group[1:]):
        questions.setdefault(prosody_of(phone), []).append(phone)
    return [phones for marks, phones in sorted(questions.items()) if marks]


def _extended(
    base: Dictionary,
    found: Iterable[Pronunciation],
    words: Sequence[str],
    options: DictOptions,
    is_foreign: bool,
) -> Dictionary:
    """With those words too, in its own phones and letter case, so that its models still fit."""
    listed = Spellings(entry.word for entry in base.lexicon)
    phones = set(flatten(base.nonsilence_phones))
    added = [e for e in found if not listed.find(e.word) and phones.issuperset(e.phones)]
    if options.guess:
        known = Spellings(entry.word for entry in base.lexicon + added)
        unknown = (word for word in words if not known.find(word))
        added += Guesser(base.lexicon + added, options.g2p, is_foreign).guess(unknown)
    spelled = "".join(listed.words - {_UNKNOWN.word, NOISE_WORD})
    if spelled.isupper() or spelled.islower():
        recased = str.upper if spelled.isupper() else listed.lower
        added = [entry._replace(word=recased(entry.word)) for entry in added]
    return replace(base, lexicon=sorted({*base.lexicon, *added}))


def _report(
    dict_dir: Path,
    counts: Counter[str],
    spelled: Sequence[Pronunciation],
    guessed: Sequence[Pronunciation],
    unknown: Counter[str],
) -> None:
    """Tell which words no lexicon had, and list those that are left without a pronunciation."""
    if spelled:
        log.info(
            "read %d words from their spelling; to correct them, edit a copy of %s and give it "
            "as --extra-lexicon",
            len({entry.word for entry in spelled}),
            dict_dir / GUESSES_FILE,
        )
    if words := {entry.word for entry in guessed}:
        log.info(
            "guessed %.1f%% of the training words (%s); to correct them, edit a copy of %s and "
            "give it as --extra-lexicon",
            100 * sum(map(counts.__getitem__, words)) / counts.total(),
            some([word for word, _ in counts.most_common() if word in words], 3),
            dict_dir / GUESSES_FILE,
        )
    write_lines(dict_dir / "oov_counts.txt", (f"{n} {word}" for word, n in unknown.most_common()))
    if unknown:
        share, commonest = unknown.total() / counts.total(), some(dict(unknown.most_common()), 3)
        log.info(
            "%.1f%% of the training words have no pronunciation (%s); see %s",
            100 * share,
            commonest,
            dict_dir / "oov_counts.txt",
        )


def prepare_dict(text: Path, dict_dir: Path, *, options: DictOptions) -> None:
    """Make a dict directory: Kaldi's lexicon and lists of phones.

    TEXT is the training text. SIL is the silence phone, and unknown words become <UNK>, with the
    phone SPN. DICT_DIR also gets:

      oov_counts.txt  the words of TEXT that have no pronunciation, with their counts
      guessed.txt     the pronunciations that were guessed or read from spelling
      tables/         the papers' feature tables, if the phones are IPA

    The step stops if --letters alone cannot read over 5% of TEXT, or a library over half of it.
    Phones in plain letters may or may not be IPA. The step asks for --ipa if the English tables
    would mistake one, such as y, for another sound. If those tables do not have all the phones, it
    warns and derives no tables, so that a recipe skips the papers' stages.
    """
    counts, wanted = _words_of(text)
    spoken, modelled = Spellings(wanted), read_vocabulary(options.lm) if options.lm else []
    wanted += [word for word in modelled if not spoken.find(word)]
    if options.require_english:
        refuse_if_not_english(list(counts.elements()))
    if options.lexicon:
        entries, has_ipa = read_given(options.lexicon, options)
    elif options.letters or non_english_language(options.spoken_language):
        entries, has_ipa = [], True
    else:
        entries, has_ipa = look_up(wanted, options), False
    judge = LexiconLanguage(entries if options.lexicon else [])
    is_foreign = judge.is_foreign_for(counts, options.spoken_language)
    extra = []
    if options.extra_lexicon:
        extra = read_extra(options.extra_lexicon, spoken_phones(entries) if has_ipa else None)
    base = read_dict_dir(options.base) if options.base else None
    language = library_language(options, has_ipa)
    spelled = from_spelling(entries + extra, wanted, counts, options.letters, language, base)
    entries += spelled
    fills = options.fill or options.is_english or (base and _is_arpabet(entries, has_ipa))
    if options.lexicon and fills and not (options.letters or language):
        if not (is_foreign and options.language == "en"):
            entries += filled(entries, wanted, options, has_ipa)
        elif options.fill:
            log.warning("%s is not English, so it is not filled from CMUdict", options.lexicon)
    entries += from_parts(entries + extra, wanted)
    guessed = []
    if language:  # what its library cannot read is no word of it, and has been named
        options = replace(options, guess=False)
    if options.guess and not base:
        guessed = guess_unlisted(entries + extra, counts, options, is_foreign)
    entries += guessed
    has_stress = _is_arpabet(entries, has_ipa)
    if options.lexicon and options.prune:
        listed = Spellings(entry.word for entry in entries)
        folded = {loosest(listed.find(word) or word) for word in wanted}
        entries = [entry for entry in entries if loosest(entry.word) in folded]
    entries += [_UNKNOWN._replace(word=NOISE_WORD)] * (NOISE_WORD in wanted) + extra

    def plain(phone: str) -> str:
        return unstressed(phone) if has_stress else phone

    def tidy(phone: str) -> str:
        if phone.upper() in SILENCE_PHONES:
            return phone.upper()
        return phone if options.keep_stress else plain(phone)

    tidied = sorted(e._replace(phones=tuple(map(tidy, e.phones))) for e in entries)
    likeliest = {entry[:2]: entry for entry in tidied}  # of those that now read the same
    lexicon = {e for e in likeliest.values() if e.word.upper() != _UNKNOWN.word} | {_UNKNOWN}
    if base:
        write_dict_dir(dict_dir, _extended(base, lexicon, modelled, options, is_foreign))
        return
    known = Spellings(entry.word for entry in lexicon)
    unknown = Counter({word: n for word, n in counts.items() if not known.find(word)})
    if unknown.total() == counts.total() - counts[NOISE_WORD]:
        raise UserError(
            f"no word of {text} has a pronunciation; check the lexicon and the language"
        )
    groups: dict[str, list[str]] = {}
    for phone in sorted({p for entry in lexicon for p in entry.phones} - set(SILENCE_PHONES)):
        root = canonical(phone) if has_ipa and not is_noise(phone) else plain(phone)
        groups.setdefault(root, []).append(phone)
    stressed = [phone for group in groups.values() for phone in group if phone != plain(phone)]
    questions = [group for s in STRESSES if (group := [p for p in stressed if p.endswith(s)])]
    questions += _tone_questions(groups.values()) if has_ipa else []
    silence = [[phone] for phone in SILENCE_PHONES]
    dictionary = Dictionary(sorted(lexicon), silence, list(groups.values()), "SIL", questions)
    write_dict_dir(dict_dir, replace(dictionary, language=language.tag if language else None))
    if options.letters:
        copy_file(options.letters, dict_dir / LETTER_RULES)
    else:
        remove(dict_dir, LETTER_RULES)
    if has_ipa:
        _write_tables(dict_dir / TABLES_DIR, lexicon)
    else:
        remove(dict_dir / TABLES_DIR, "*.txt", "*/*.txt")
    write_lexicon(dict_dir / STRESS_LEXICON, entries)
    write_lexicon(dict_dir / GUESSES_FILE, sorted(spelled + guessed, key=lambda entry: entry.word))
    _report(dict_dir, counts, spelled, guessed, unknown)
