"""Units of measurement, such as the km of 12km, as the words that are said for them."""

from functools import cache

import regex

from phonrec.text.numbers import any_of
from phonrec.text.shorthand_table import WORD_END, Expansion, ShorthandTable, distinct

UNIT_KINDS = ("unit", "short_unit", "spaced_unit")
# It is matched backwards from a unit. A sum of money, as in $5m, has no unit.
_NUMBER_BEFORE = regex.compile(
    r"(?r)(?<![\p{L}\p{Sc}\d.,:]|\p{Sc}\s)(?P<number>[\d.,]{0,24}[\d\u00bc-\u00be])(?P<gap>[\s-]?)"
)


@cache
def _units(table: ShorthandTable) -> dict[str, list[str]]:
    return {form: readings for kind in UNIT_KINDS for form, readings in table[kind].items()}


@cache
def _pattern(table: ShorthandTable) -> regex.Pattern[str]:
    unit = any_of(_units(table))
    return regex.compile(
        rf"(?P<unit>{unit})(?P<power>{any_of(table['power'])})?(?:/(?P<other>{unit}))?"
        rf"{WORD_END}(?!\d\p{{L}}|(?<=[23])\d)"
    )


def _inflected(reading: str, is_plural: bool) -> str:
    return reading.split(" / ")[-1 if is_plural else 0]


def _readings(table: ShorthandTable, match: regex.Match[str], is_plural: bool) -> list[str]:
    readings = [_inflected(reading, is_plural) for reading in _units(table)[match["unit"]]]
    if match["power"]:
        templates = [_inflected(row, is_plural) for row in table["power"][match["power"]]]
        readings = [row.format(unit=unit) for unit in readings[:2] for row in templates]
    if match["other"]:
        other = _inflected(_units(table)[match["other"]][0], is_plural=False)
        templates = table["per"]["/"]
        readings = [
            row.format(unit=unit, other=other) for unit in readings[:2] for row in templates
        ]
    return readings


def _changed_counts(table: ShorthandTable, number: str, unit: str) -> list[str]:
    """Return the readings of a number that a noun changes, as Spanish's uno is, or else none."""
    if not (number.isdecimal() and len(number) <= 3):
        return []
    counts = table.sayings.before_unit(int(number))
    if _units(table)[unit][0].split()[0] in table["feminine"]:
        counts.sort(key=lambda count: not count.endswith(("a", "as")))
    return counts if counts[0] != table.sayings.cardinal(int(number))[0] else []


def unit_at(table: ShorthandTable, text: str, start: int) -> Expansion | None:
    """Return the unit that begins here, in the plural and also the singular of 'a 5 km run'."""
    if not (match := _pattern(table).match(text, start)):
        return None
    unit, before = match["unit"], _NUMBER_BEFORE.match(text, 0, start)
    is_homograph = unit not in table["unit"] and match[0] == unit
    if not before and unit not in table["unit"] and (is_homograph or match["power"] in ("2", "3")):
        return None
    if before and unit in table["spaced_unit"] and not before["gap"]:
        return None
    number = before["number"] if before else ""
    is_plural = number != "1" and not (before and before["gap"] == "-")
    readings = _readings(table, match, is_plural) + _readings(table, match, not is_plural)
    if before and before["gap"] and match[0] in table["word_first"]:
        readings.insert(0, unit)
    stands_alone = before and text[max(before.start() - 1, 0) : before.start()] in " ("
    if before and stands_alone and (counts := _changed_counts(table, number, unit)):
        start = before.start()
        readings = [f"{count} {name}" for count in counts for name in readings]
    return Expansion(start, match.end(), distinct(readings), is_homograph)
