"""From one source to its pack: choose the reader, check each workout, and store it with its figures."""

from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from hrlab.errors import HrlabError
from hrlab.workouts import packs
from hrlab.workouts.checks import complete
from hrlab.workouts.cohort import figures
from hrlab.workouts.readers.document import BadPart, Document, NotAWorkout
from hrlab.workouts.readers.registry import read
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, Source, describe
from hrlab.workouts.workout import Records

Reader = Callable[[Document], Iterator[Records | BadPart]]


def parse_into(stream: IO[bytes], source: Source, settings: ReadSettings) -> None:
    """Write the pack of `source`, with the reader that its content calls for."""
    write_pack(stream, Document(source, settings), read)


def write_pack(stream: IO[bytes], document: Document, reader: Reader) -> None:
    """Whatever is wrong with the content goes in the pack's index, and is not raised."""
    workouts, failures = [], []
    with np.errstate(all="ignore"):
        for item in _parts(document, reader):
            if isinstance(item, BadPart):
                failures.append(vars(item))
            else:
                place = packs.write_arrays(stream, item)
                workouts.append(_row(item) | {"format": document.format, "place": place})
    packs.write_index(stream, {"workouts": workouts, "failures": failures})


def _parts(document: Document, reader: Reader) -> Iterator[Records | BadPart]:
    try:
        for item in reader(document):
            yield item if isinstance(item, BadPart) else _checked(item, document)
    except NotAWorkout as error:
        yield BadPart(str(error), foreign=True)
    except (HrlabError, *UNREADABLE) as error:
        yield BadPart(describe(error), unforeseen=not isinstance(error, HrlabError))
    except MemoryError:
        raise HrlabError(f"out of memory reading {document.source.path}; lower read.workers") from None
    except Exception as error:  # libraries raise all kinds on damaged input, and a batch must go on
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        yield BadPart(f"the file is damaged or has an unknown layout ({cause})", unforeseen=True)


def _checked(records: Records, document: Document) -> Records | BadPart:
    records.warnings += document.warnings
    try:
        return complete(records, document.settings, keep_clock=document.format == "endomondo")
    except HrlabError as error:
        own_id = records.workout_id
        return BadPart(f"workout {own_id}: {error}" if own_id else str(error), own_id, records.athlete)


def _row(records: Records) -> dict[str, Any]:
    others = {"channels": " ".join(records.channels), "zoned": records.stated.zoned}
    return records.identity() | figures(records) | others
