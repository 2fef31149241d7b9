"""Parse XML within limits, fetching nothing and expanding no entity."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from rag_ros.inputs.reading.node import Node, quote
from rag_ros.inputs.reading.text import decode

MAX_DEPTH = 64
MAX_ELEMENTS = 300_000


@dataclass(eq=False)
class Element:
    """An element. Names lose their prefix, as exporters often forget to declare one."""

    name: str
    attributes: dict[str, str]
    source: str
    line: int
    parent: Element | None = None
    children: list[Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def node(self) -> Node:
        """The text and its place."""
        return Node("".join(self.pieces).strip(), self.source, self.name, self.line)

    def find(self, *names: str) -> Iterator[Element]:
        """Yield the outermost elements with one of these names, which may be this one."""
        if self.name in names:
            yield self
        else:
            for child in self.children:
                yield from child.find(*names)

    def lineage(self) -> Iterator[Element]:
        """Yield this element, then those around it."""
        element: Element | None = self
        while element:
            yield element
            element = element.parent


def parse_xml(data: bytes, source: str) -> Element:
    """Return a document's root."""
    text = _decode(data, source).replace("\xa0", " ")  # pasted from a web page
    # The declaration goes: its encoding no longer holds, and blank lines often precede it.
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    if not text.strip():
        Node(None, source).fail("the file is empty")
    builder = _Builder(source)
    try:
        builder.parser.Parse(text, True)
    except expat.ExpatError as error:
        written = "".join(text.split("\n")[error.lineno - 1 : error.lineno])
        near = written[max(0, error.offset - 20) : error.offset + 20]
        fix = "write & as &amp;" if "&" in near else "mend it, or export the file again"
        Node(None, source, line=error.lineno).fail(
            f"near {quote(near)}: not valid XML ({expat.ErrorString(error.code)}); {fix}"
        )
    return builder.root


def _decode(data: bytes, source: str) -> str:
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""", data[:200]):
        # Editors save as UTF-8 and leave the declaration as it was, so UTF-8 comes first.
        for encoding in ("utf-8", declared[1].decode()):
            with contextlib.suppress(LookupError, ValueError):
                if (text := data.decode(encoding)).lstrip().startswith("<?xml"):
                    data = text.encode()
                    break
    return decode(data, source, lenient=True)


class _Builder:
    """Builds elements from parser events, stopping as soon as a limit is passed."""

    root: Element

    def __init__(self, source: str) -> None:
        self._source = source
        self._open: list[Element] = []
        self._count = 0
        # With no handler for external entities, expat opens nothing.
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda _: self._open.pop()
        self.parser.CharacterDataHandler = lambda text: self._open[-1].pieces.append(text)
        self.parser.SkippedEntityHandler = self._entity

    def _here(self) -> Node:
        return Node(None, self._source, line=self.parser.CurrentLineNumber)

    def _doctype(self, _name: str, _system: str | None, _public: str | None, defines: int) -> None:
        if defines:
            self._here().fail("entities are never expanded; remove the <!DOCTYPE [...]>")

    def _entity(self, name: str, _is_parameter: int) -> None:
        self._here().fail(f"entities are never expanded; write out {quote(f'&{name};')}")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._count += 1
        if len(self._open) >= MAX_DEPTH:
            self._here().fail(f"nested deeper than the limit of {MAX_DEPTH} levels; flatten it")
        if self._count > MAX_ELEMENTS:
            self._here().fail(
                f"more than the limit of {MAX_ELEMENTS:,} elements; export only the area"
            )
        element = Element(
            name=name.rpartition(":")[2],
            attributes={key.rpartition(":")[2]: value for key, value in attributes.items()},
            source=self._source,
            line=self.parser.CurrentLineNumber,
            parent=self._open[-1] if self._open else None,
        )
        if element.parent:
            element.parent.children.append(element)
        else:
            self.root = element
        self._open.append(element)
