"""XML as a light tree of local names, in which each element knows its place in the bytes.

Any prefix or vendor's namespace will do, a cut file gives its whole elements, and no entity is expanded.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from hrlab.errors import HrlabError
from hrlab.workouts.sources import Document

MAX_DEPTH = 100
ENTITIES = "the XML declares entities, which are never expanded; remove its DOCTYPE"
PROLOGUE = re.compile(rb"(?:\xef\xbb\xbf|[\s\0])*(?:<\?xml [^>]*>)?")
# What devices write though XML forbids it: the & of "Hills & coffee" or of &nbsp;, and control characters.
FORBIDDEN = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)|[\0-\x08\x0b\x0c\x0e-\x1f]")
ROOT = re.compile(r"(?>(?:\s|<\?.*?\?>|<!--.*?-->)*)<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.S)


@dataclass(slots=True, eq=False)
class Element:
    """An XML element, with its place in the file so that a repaired copy can change it."""

    tag: str  # in lower case, without its prefix
    attributes: dict[str, str]
    start: int  # the byte at which its start tag begins
    end: int = -1  # where its end tag begins, or its empty tag ends; -1 if the file is cut before that
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def find(self, *path: str) -> "Element | None":
        """The first element down a path of tags."""
        if not path:
            return self
        found = (child.find(*path[1:]) for child in self.children if child.tag == path[0])
        return next((element for element in found if element), None)

    def text_at(self, *path: str) -> str:
        element = self.find(*path)
        return element.text if element else ""

    def outermost(self, *tags: str) -> Iterator["Element"]:
        """The elements below this one that have one of `tags`, but not those within them."""
        for child in self.children:
            if child.tag in tags:
                yield child
            elif child.children:
                yield from child.outermost(*tags)

    def fields(self) -> dict[str, str]:
        """The text of each child that has any."""
        return {child.tag: child.text for child in self.children if child.text}


def root_tag(head: str) -> str:
    """The name of the root element in lower case, or empty if `head` is not the start of XML."""
    match = ROOT.match(head)
    return match[1].lower() if match else ""


def parse(data: bytes, encoding: str = "utf-8") -> tuple[Element, str]:
    """An element that holds the root, and a warning if the XML could not be read to its end."""
    path, parser = [Element("", {}, 0)], expat.ParserCreate(encoding)

    def opened(name: str, attributes: dict[str, str]) -> None:
        if len(path) > MAX_DEPTH:
            raise HrlabError(f"the XML is nested more than {MAX_DEPTH} deep")
        element = Element(name.rpartition(":")[2].lower(), attributes, parser.CurrentByteIndex)
        path[-1].children.append(element)
        path.append(element)

    def closed(_name: str) -> None:
        element = path.pop()
        element.end, element.text = parser.CurrentByteIndex, element.text.strip()

    def text(content: str) -> None:
        if not path[-1].children:
            path[-1].text += content

    def refuse(*_declaration: object) -> None:
        raise HrlabError(ENTITIES)

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler, parser.EntityDeclHandler = text, refuse
    # Each blank takes the place of one byte, so that places hold for `data` too.
    blanked = PROLOGUE.sub(lambda match: re.sub(rb"[^\n]", b" ", match[0]), data, count=1)
    try:
        parser.Parse(FORBIDDEN.sub(b" ", blanked), True)
    except expat.ExpatError as error:
        where = f"line {error.lineno} ({expat.ErrorString(error.code)})"
        return path[0], f"the XML is damaged or cut short at {where}, and was read up to there"
    return path[0], ""


def read_tree(document: Document) -> Element:
    """The document, as an element that holds its root."""
    tree, damage = parse(document.text().encode(errors="replace"))
    if damage:
        document.warn(damage)
    return tree
