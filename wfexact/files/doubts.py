"""Notes on readings that are possible but doubtful: pooled series, look-alike names, and units of time."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction

from wfexact.arithmetic.errors import note, quoted
from wfexact.arithmetic.parsing import exact_text
from wfexact.files.columns import words_of
from wfexact.files.layouts import MISSING, Table
from wfexact.files.tables import Row

_GROUPING = re.compile(
    r"\b(rep(licate|l)?|pop(ulation)?|line|strain|treatment|group|cage|colony|patient|host|species"
    r"|site|place|location|locality|region|district|country|province|state|city|village|area"
    r"|mutation|variant|gene|locus|marker|snp|allele|chr(om(osome)?)?|pos(ition)?)s?\b"
)
_MEASURE = re.compile(r"freq|percent|\b(counts?|size|depth)\b")
_MULTIPLES = {
    "thousands": (1000, re.compile(r"\b(cal ?)?k(y(rs?)?)?(a|bp|\b)\b|thousand|millenni")),
    "millions": (1_000_000, re.compile(r"\bm(y(rs?)?)?(a|bp)\b|\bmy(rs?)?\b|million")),
}
_CALENDAR = {
    "years": re.compile(r"\b(years?|yrs?|(cal)?(y|yrs?)?bp|b ?2k|bce?|ad|ce|ya)\b"),
    "months": re.compile(r"\bmonths?\b"),
    "weeks": re.compile(r"\bweeks?\b"),
    "days": re.compile(r"\bdays?\b"),
    "hours": re.compile(r"\b(hours?|hrs?)\b"),
}


def _plain_words(heading: str) -> str:
    return re.sub(r"[\W_]", " ", words_of(heading))


def note_lookalikes(names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        first = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(".,;"), name)
        if first != name:
            note(f"{quoted(first)} and {quoted(name)} are read as two loci; if one, spell them alike")
            return


def _label_likeness(heading: str, cells: Sequence[str], times: Sequence[int | Fraction]) -> int:
    """For an unused column that varies: 2 if its heading names a group, 1 if its cells look like labels."""
    labelled = [(cell, time) for cell, time in zip(cells, times, strict=True) if cell.lower() not in MISSING]
    labels, words = {cell for cell, _ in labelled}, _plain_words(heading)
    if len(labels) < 2 or _MEASURE.search(words):
        return 0
    if _GROUPING.search(words):
        return 2
    parts_tied_times = len(set(labelled)) > len({time for _, time in labelled})
    if all(re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", label) for label in labels):
        return parts_tied_times or (all(map(str.isdigit, labels)) and 2 * len(labels) <= len(labelled))
    return parts_tied_times or len(labels) < len(labelled)


def note_pooling(table: Table, rows: Sequence[Row], times: Sequence[int | Fraction]) -> None:
    """For the rows of one series, with their times."""
    period = len(set(times))
    if period == len(times) and not table.unused:
        return
    likeness = {
        place: _label_likeness(table.heading(place), [row.cell(place) for row in rows], times)
        for place in table.unused
    }
    suspects = [
        quoted(table.heading(place)) if table.heading(place) else str(place + 1)
        for place, score in likeness.items()
        if 0 < score == max(likeness.values())
    ]
    if suspects:
        note(
            f"rows that differ in the column {' or '.join(suspects)} are pooled into one series; if they are "
            "separate places, replicates or mutations, give each its own name in a locus column"
        )
    elif 1 < period < len(times) and list(times) == list(times[:period]) * (len(times) // period):
        note(
            "the times start over, and the rows are pooled into one series; to part them, add a locus column"
        )


def note_time_unit(heading: str, generation_time: Fraction | None) -> None:
    """Hold the time column's heading against the length of a generation, if one was given."""
    words, column = _plain_words(heading), f"the column {quoted(heading)}"
    if re.search(r"\bgen(eration)?s?\b", words):
        if generation_time not in (None, 1):
            note(f"{column} is in generations already, but is divided by --generation-time; leave that out")
        return
    for name, (years, pattern) in _MULTIPLES.items():
        if pattern.search(words):
            length = generation_time or Fraction(1)
            if length * years >= 1000:
                note(
                    f"{column} is in {name} of years, so a generation is taken to last "
                    f"{exact_text(length * years)} years; for {exact_text(length)}, pass --generation-time "
                    f"{exact_text(length / years)}"
                )
            return
    unit = next((name for name, pattern in _CALENDAR.items() if pattern.search(words)), None)
    if unit and generation_time is None:
        note(
            f"{column} is in {unit}, and each is taken for a generation; pass --generation-time, in {unit} "
            "(1 if that is right)"
        )
