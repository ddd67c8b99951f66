"""A command line in Kaldi's style, read off a function's signature.

Positional parameters are arguments. The fields of the keyword `options` are flags.
"""

import inspect
import shlex
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args, get_type_hints

from phonrec._errors import UserError
from phonrec._options import flag, key_of, parse_value
from phonrec.formats.kaldi.options import STEP_OPTIONS, pass_over
from phonrec.formats.text import read_lines

# Kaldi's recipes pass these to steps that have no use for them here.
_NEEDLESS = ("cmd", "use_graphs")


def _plain(annotation: Any) -> type:
    """`Path | None` is read as a Path."""
    return next(iter(get_args(annotation)), annotation)


class Command:
    """One that `has_kaldi_name` accepts those options of Kaldi's that do nothing here."""

    def __init__(
        self, name: str, function: Callable[..., None], has_kaldi_name: bool = False
    ) -> None:
        self._needless_flags = _NEEDLESS if has_kaldi_name else ()
        self._needless_settings = STEP_OPTIONS if has_kaldi_name else {}
        self._name, self._function = name, function
        self._types = get_type_hints(function)
        parameters = inspect.signature(function).parameters
        self._arguments = [p for p in parameters.values() if p.name != "options"]
        self._options = self._types.get("options")
        self._flags = get_type_hints(self._options) if self._options else {}
        self._takes_raw_line = list(parameters) == ["arguments"]

    @property
    def usage(self) -> str:
        def shown(argument: inspect.Parameter) -> str:
            name = argument.name.upper()
            if argument.kind is argument.VAR_POSITIONAL:
                name += "..."
            return name if self._is_required(argument) else f"[{name}]"

        options = ["[options]"] if self._options else []
        return " ".join(["usage:", self._name, *options, *map(shown, self._arguments)])

    def help(self) -> str:
        lines = [] if self._takes_raw_line else [self.usage, ""]
        lines.append(inspect.getdoc(self._function) or "")
        if self._options:
            lines += ["", "options (--config FILE reads them as name=value lines):"]
        for item in fields(self._options) if self._options else ():
            default = str(item.default).lower() if isinstance(item.default, bool) else item.default
            shown = "" if default in (None, "") else f" (default: {default})"
            choices = ": " + ", ".join(item.metadata["choices"]) if item.metadata["choices"] else ""
            text = f"  {flag(item.name):<28} {item.metadata['help']}{choices}{shown}"
            lines.append(textwrap.fill(text, 100, subsequent_indent=" " * 31))
        return "\n".join(lines)

    def run(self, line: list[str]) -> None:
        if {"-h", "--help"} & set(line[:1] if self._takes_raw_line else line):
            print(self.help())
        elif self._takes_raw_line:
            self._function(line)
        else:
            texts, flags = self._split(line)
            keywords = {"options": self._options(**flags)} if self._options else {}
            self._function(*self._convert(texts), **keywords)

    def _split(self, line: list[str]) -> tuple[list[str], dict[str, Any]]:
        texts, given = [], {}
        configured: dict[str, Any] = {}
        rest = list(line)
        while rest:
            word = rest.pop(0)
            if not word.startswith("--"):
                texts.append(word)
                continue
            name, has_value, value = word.partition("=")
            key = name[2:].replace("-", "_")
            if not has_value:
                following = rest[0].lower() if rest else None
                # A switch may stand alone, as Kaldi's --shortest does.
                if self._flags.get(key) is bool and following not in ("true", "false"):
                    value = "true"
                elif rest:
                    value = rest.pop(0)
                elif key in self._flags or key == "config":
                    raise UserError(f"{name} needs a value; see {self._name} --help")
            if key == "config" and self._options:
                configured |= dict(self._read_config(Path(value)))
            elif key in self._flags or key not in self._needless_flags:
                given[key] = self._value(key, value, name)
        return texts, configured | given

    def _value(self, key: str, text: str, where: str) -> Any:
        if key not in self._flags:
            raise UserError(f"unknown option {where}; see {self._name} --help")
        kind = _plain(self._flags[key])
        if not text and kind is not self._flags[key]:
            return None  # so that a script can pass an empty variable
        return parse_value(text, kind, where)

    def _read_config(self, path: Path) -> Iterator[tuple[str, Any]]:
        for line in read_lines(path):
            try:
                settings = [word.partition("=") for word in shlex.split(line.text, comments=True)]
            except ValueError as error:
                raise line.error(f"{error}; write name=value") from None
            for name, _, text in settings:
                key, where = key_of(name), f"{path}:{line.number}"
                if key in self._needless_settings and key not in self._flags:
                    pass_over(key, text, self._needless_settings, where)
                else:
                    yield key, self._value(key, text, f"{name} ({where})")

    def _is_required(self, argument: inspect.Parameter) -> bool:
        """An argument that repeats can have no default, so None in its type makes it optional."""
        if argument.kind is argument.VAR_POSITIONAL:
            return _plain(self._types[argument.name]) is self._types[argument.name]
        return argument.default is argument.empty

    def _convert(self, texts: list[str]) -> list[Any]:
        slots = list(self._arguments)
        required = sum(map(self._is_required, slots))
        if slots and slots[-1].kind is slots[-1].VAR_POSITIONAL:
            slots += slots[-1:] * (len(texts) - len(slots))
        if not required <= len(texts) <= len(slots) or not all(texts):
            raise UserError(
                f"got {len([text for text in texts if text])} argument(s); {self.usage}"
            )
        values = []
        for text, slot in zip(texts, slots, strict=False):
            values.append(parse_value(text, _plain(self._types[slot.name]), slot.name.upper()))
            if isinstance(values[-1], int) and values[-1] < 1:
                raise UserError(f"{slot.name.upper()} must be at least 1, not {text}")
        return values
