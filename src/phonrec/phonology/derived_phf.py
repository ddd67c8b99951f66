"""The PHF table of any phones in IPA."""

from collections.abc import Sequence, Set

from phonrec.formats.text import Line
from phonrec.phonology.feature_declarations import AFTER
from phonrec.phonology.feature_table import FeatureTable, papers_declarations, papers_inventory
from phonrec.phonology.ipa import parse
from phonrec.phonology.ipa_lexicon import is_noise
from phonrec.phonology.tables import DATA
from phonrec.phonology.trait_rules import read_rules, results_for

_RULES = DATA / "phf_ipa.txt"
_WITHOUT = "without="


def phf_rows(symbols: Sequence[str]) -> dict[str, list[str]]:
    """Each row's fields, as a table's file has them."""
    rules, choices = read_rules(_RULES), papers_inventory().choices

    def features(traits: Set[str]) -> list[str]:
        given = results_for(traits, rules)
        chosen = [(group, next((one for one in given if one in own), "")) for group, own in choices]
        without = next(result for result in given if result.startswith(_WITHOUT))
        return [feature for group, feature in chosen if feature and _WITHOUT + group != without]

    rows = {"spn": [], "sil": features({"pause"})}
    closures: dict[tuple[str, ...], str] = {}
    for symbol in (symbol for symbol in symbols if not is_noise(symbol)):
        phone = parse(symbol)
        rows[symbol] = features(phone.traits)
        if AFTER in results_for(phone.traits, rules):
            first = phone.sounds[0]
            own = tuple(features(first.traits | {"opening"}))
            rows[symbol].append(f"{AFTER}=" + closures.setdefault(own, f"{first.spelling}_cl"))
    return rows | {name: list(own) for own, name in closures.items()}


def derived_phf_table(symbols: Sequence[str]) -> FeatureTable:
    """Its rows are named as the symbols are, with spn, sil and the closures."""
    lines = {name: Line(_RULES, 0, " ".join(own)) for name, own in phf_rows(symbols).items()}
    return FeatureTable.of_lines(lines, papers_declarations())
