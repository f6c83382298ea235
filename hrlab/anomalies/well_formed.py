"""Mend the XML that devices write and hrlab reads, but that a strict parser refuses."""

import html
import re
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException, ElementTree

from hrlab.errors import HrlabError
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.xml_tree import ENTITIES

DECLARATION = re.compile(r"\A[\s\ufeff]*(<\?xml\s[^>]*>)?")
CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# An ampersand and the reference that it may begin. In comments and CDATA it is an ordinary character.
REFERENCE = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?]]>|(&(?:#?\w+;)?)", re.S)
# Apps use these prefixes of Garmin's extensions without declaring them.
NAMESPACES = {
    "gpxtpx": "http://www.garmin.com/xmlschemas/TrackPointExtension/v1",
    "gpxx": "http://www.garmin.com/xmlschemas/GpxExtensions/v3",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}


def well_formed(data: bytes) -> bytes:
    """`data` itself if it is well-formed XML, or else a mended copy in UTF-8.

    Raises `HrlabError` if it cannot be mended, as when it is cut short.
    """
    if not _fault(data):
        return data
    text = DECLARATION.sub("", CONTROL_CHARACTER.sub("", Document.of(data).text()))
    text = REFERENCE.sub(_escaped, text)
    for prefix, address in NAMESPACES.items():
        if re.search(rf"[<\s]{prefix}:", text) and f"xmlns:{prefix}" not in text:
            text = re.sub(r"<[A-Za-z][^\s>]*", rf'\g<0> xmlns:{prefix}="{address}"', text, count=1)
    mended = f'<?xml version="1.0" encoding="UTF-8"?>{text}'.encode(errors="replace")
    if fault := _fault(mended):
        raise HrlabError(f"the XML is damaged or cut short, and other tools would refuse a copy ({fault})")
    return mended


def _escaped(match: re.Match[str]) -> str:
    return html.escape(CONTROL_CHARACTER.sub("", html.unescape(match[1]))) if match[1] else match[0]


def _fault(data: bytes) -> str:
    """What a strict parser says is wrong with `data`, if anything."""
    try:
        ElementTree.fromstring(data)
    except DefusedXmlException:
        raise HrlabError(ENTITIES) from None
    except (ParseError, ValueError, LookupError) as error:  # the last two for an encoding that it lacks
        return str(error)
    return ""
