"""The lines of a feature table that name its features and their groups.

The head of data/phf_spe.txt gives the syntax.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from phonrec._errors import some
from phonrec.formats.spellings import Spellings
from phonrec.formats.text import Line
from phonrec.phonology.inventory import WHOLE_PHONE, Inventory

GROUP, _FEEDS, _OMIT, _RELEVANCE = KEYWORDS = "group", "feeds", "omit", "relevance"
AFTER = "after"
ON, OFF, IRRELEVANT = "+", "-", "0"
MINUS_SIGNS = "-\u2010\u2011\u2012\u2013\u2014\u2212\uff0d"
_RESERVED = (AFTER, "time", "recording")  # the last two are columns of detect's tables


class Attribute(NamedTuple):
    """A binary feature, or one with several values, such as place."""

    group: str
    name: str
    values: tuple[str, ...] = ()  # none if it is binary


def keyword_of(line: Line) -> str | None:
    first = line.fields()[0].lower().rstrip(":")
    return first if first in KEYWORDS else None


def plain_setting(field: str) -> str:
    """Return a field of a phone's row without brackets or commas, and with a plain minus sign."""
    return re.sub(f"^[{MINUS_SIGNS}]|(?<==)[{MINUS_SIGNS}]$", OFF, field.strip("[],"))


def _names_in(line: Line) -> list[str]:
    """Return the fields after the keyword, without the punctuation that lists are typed with."""
    text = re.sub(r"^(\S+) = ", r"\1 ", " ".join(line.fields()[1:]))  # group major = sonorant ...
    text = re.sub(r"\s*([/=])\s*", r"\1", text)
    return [name for field in text.split() if (name := field.rstrip(",:").strip("[]"))]


def _attribute(line: Line, group: str, field: str) -> Attribute:
    name, has_name, listed = field.rpartition("=")
    values = tuple(listed.split("/"))
    if len(values) == 1 and not has_name:
        attribute = Attribute(group, field.removeprefix("±"))
    else:
        attribute = Attribute(group, name if has_name else group, values)
    names = [attribute.name, *attribute.values]
    if "=" in name or len(set(attribute.values)) != len(attribute.values) or not all(names):
        raise line.error(f"'{field}' is no feature; write one as nasal, or as height=low/mid/high")
    if len(attribute.values) == 1:
        raise line.error(f"'{field}' has one value; join two or more with /, or write {listed}")
    for reserved in (ON, OFF, IRRELEVANT, *_RESERVED):
        if reserved in names:
            raise line.error(f"'{reserved}' cannot be the name of a feature or a value; rename it")
    if any(name.startswith(WHOLE_PHONE) for name in names):
        raise line.error(f"a feature's name cannot begin with '{WHOLE_PHONE}'; rename it")
    return attribute


def _attributes(lines: Iterable[Line]) -> list[Attribute]:
    """Read the `group` lines. The attributes of one group come out next to each other."""
    by_group: dict[str, list[Attribute]] = {}
    names: set[str] = set()
    for line in lines:
        if len(fields := _names_in(line)) < 2:
            raise line.error("write the group's name and then its features: group manner nasal")
        group = next((known for known in by_group if known.lower() == fields[0].lower()), fields[0])
        for field in fields[1:]:
            attribute = _attribute(line, group, field)
            if attribute.name in names:
                cure = f"name this one, as in NAME={field}" if "/" in field else "keep one"
                raise line.error(f"there is a feature '{attribute.name}' already; {cure}")
            names.add(attribute.name)
            by_group.setdefault(group, []).append(attribute)
    return [attribute for attributes in by_group.values() for attribute in attributes]


class Declarations:
    """A feature system, read from the lines that begin with one of the KEYWORDS."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.attributes = _attributes(line for line in lines if keyword_of(line) == GROUP)
        self._groups = list(dict.fromkeys(attribute.group for attribute in self.attributes))
        self._uses = Counter(name for a in self.attributes for name in a.values or [a.name])
        self._settings = self._settings_by_field()
        self._spellings = Spellings(self._settings)
        self._fed_by: dict[str, list[str]] = {}
        self._omitted: list[str] = []
        self._deciding_group: str | None = None
        readers = {
            _FEEDS: self._read_feeds,
            _OMIT: self._read_omit,
            _RELEVANCE: self._read_relevance,
        }
        for line in lines:
            if reader := readers.get(keyword_of(line) or ""):
                reader(line)

    def features_of(self, attribute: Attribute) -> list[str]:
        """Name an attribute's columns. A value that is a number, or not unique, is NAME=VALUE."""
        return [
            value if self._uses[value] == 1 and re.search(r"[^\W\d_]", value) else full_name
            for value in attribute.values
            for full_name in [f"{attribute.name}={value}"]
        ] or [attribute.name]

    def _settings_by_field(self) -> dict[str, tuple[Attribute, str]]:
        """Map each way of writing a setting in a phone's row to the attribute and its value."""
        settings, features = {}, {}
        for attribute in self.attributes:
            for value in (*(attribute.values or (ON, OFF)), IRRELEVANT):
                settings[f"{attribute.name}={value}"] = attribute, value
            if not attribute.values:
                settings |= {sign + attribute.name: (attribute, sign) for sign in (ON, OFF)}
            for name, value in zip(
                self.features_of(attribute), attribute.values or ON, strict=True
            ):
                features[name] = attribute, value
        return settings | features

    def setting(self, line: Line, field: str) -> tuple[Attribute, str] | None:
        """Read a field such as nasal, -nasal or place=velar. Return None if it names nothing."""
        plain = plain_setting(field)
        if spelling := self._spellings.find(field) or self._spellings.find(plain):
            return self._settings[spelling]
        if owners := [attribute for attribute in self.attributes if plain in attribute.values]:
            forms = " or ".join(f"{attribute.name}={plain}" for attribute in owners)
            raise line.error(f"'{field}' does not say which feature it is of; write {forms}")
        return None

    def _groups_in(self, line: Line) -> list[str]:
        spellings, groups = Spellings(self._groups), []
        for name in _names_in(line):
            if not (group := spellings.find(name)):
                raise line.error(f"'{name}' is no group; choose from {some(self._groups, 12)}")
            groups.append(group)
        return groups

    def _read_feeds(self, line: Line) -> None:
        if len(groups := self._groups_in(line)) < 2:
            raise line.error("write a group and then those that it feeds: feeds manner place")
        for group in groups[1:]:
            self._fed_by[group] = list(dict.fromkeys([*self._fed_by.get(group, []), groups[0]]))
        try:
            TopologicalSorter(self._fed_by).prepare()
        except CycleError as error:
            raise line.error(f"{' feeds '.join(error.args[1])}; break that circle") from None

    def _read_omit(self, line: Line) -> None:
        spellings = Spellings(self.inventory(self.attributes).features)
        for name in _names_in(line):
            if not (feature := spellings.find(name)):
                raise line.error(f"'{name}' is no feature of this table; correct it")
            self._omitted.append(feature)
        if spellings.words <= set(self._omitted):
            raise line.error("that leaves recognisers no feature; omit fewer")

    def _read_relevance(self, line: Line) -> None:
        groups = self._groups_in(line)
        if sum([a.group] == groups and bool(a.values) for a in self.attributes) != 1:
            raise line.error("name one group, which must have just one feature with several values")
        self._deciding_group = groups[0]

    def inventory(self, attributes: Iterable[Attribute]) -> Inventory:
        """Return the columns of these attributes."""
        choices = [(attribute.group, self.features_of(attribute)) for attribute in attributes]
        return Inventory(choices, self._fed_by, self._omitted, self._deciding_group)
