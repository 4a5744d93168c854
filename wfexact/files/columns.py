"""What each column of a table of counts means, from its header or from `columns`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from wfexact.arithmetic.errors import InputError, quoted

_USUAL_NAMES = {
    "time": "t|generation|gen|year|day|week|month|time point|timepoint|time in year|time in generation",
    "count": "derived|k|y|alt|ac|allele|derived allele|alt allele|allele 1|count 1|minor|minor allele|mutant",
    "size": "n|total|total allele|depth|read depth|coverage|trial|draw|chromosome sampled|gene copie|an|dp",
    "other": "ancestral|ref|ancestral allele|ref allele|other allele|allele 2|count 2|major|major allele",
    "successe": "",
    "locus": "loci|snp|marker|site|variant|gene|rsid|locu",
}
_ROLE_OF = {name: role for role, names in _USUAL_NAMES.items() for name in (role, *names.split("|")) if name}
_FILLER = {"sample", "sampling", "num", "number", "of", "name", "id", "in"}
_BACKWARDS = re.compile(r"\b(ages?|ago|(cal)?[km]?(y|yrs?)?bp|b ?2k|bce?|[km](ya?|a)|before|backwards?)\b")
_TIME_WORDS = re.compile(
    r"\b(time|years?|yrs?|generations?|gens?|days?|date|cal|mean|present|now|in|sampl\w+)\b"
)
ROLES = ("time", "age", "count", "size", "other", "successes", "locus")


@dataclass(frozen=True)
class Columns:
    """Column positions by role. A wide table has one count column for each locus, by its name."""

    places: dict[str, int]
    counts: dict[str | None, int]
    width: int
    ignored: tuple[str, ...] = ()

    @property
    def missing(self) -> list[str]:
        needs = {"time": ("time", "age"), "size": ("size", "other", "successes")}
        absent = [name for name, roles in needs.items() if self.places.keys().isdisjoint(roles)]
        return absent + ["count"] * (not self.counts)


def _role(heading: str) -> tuple[str, bool] | None:
    """The role that a heading names, and whether it uses the role's own name."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|\d|BP|ID)", " ", heading).casefold()
    spaced = re.sub(r"\bb\. ?([pc])\b\.?( ?e\b)?", r"b\1", spaced)
    if re.search(r"%|freq|percent|proportion|individual|diploid|\bbce?\W+(ce|ad)\b", spaced):
        return None
    plain = " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", " ", spaced)))
    if _BACKWARDS.search(re.sub(r"[\W_]", " ", spaced)):
        rest = _TIME_WORDS.sub("", _BACKWARDS.sub("", plain))
        return None if rest.strip() else ("age", plain == "time")
    words = [word.removesuffix("s") for word in plain.split() if word.removesuffix("s") not in _FILLER]
    trimmed = [word for word in words if word not in ("count", "n", "read")]
    # A unit after "time" is part of that heading.
    with_unit = (
        words[:1] if len(words) == 2 and words[0] == "time" and _ROLE_OF.get(words[1]) == "time" else []
    )
    for candidate in (words, trimmed, with_unit):
        if role := _ROLE_OF.get(" ".join(candidate)) or _ROLE_OF.get(
            "".join(candidate).removeprefix("sample")
        ):
            role = "successes" if role == "successe" else role
            return role, plain == role
    return None


def from_header(cells: Sequence[str]) -> Columns:
    """A role's own name wins over its synonyms; two synonyms are ambiguous in a complete header."""
    claims: dict[str, list[tuple[bool, int, str]]] = {}
    for place, cell in enumerate(cells):
        if found := _role(cell):
            claims.setdefault("time" if found[0] == "age" else found[0], []).append(
                (found[1], place, found[0])
            )
    if "size" in claims and len(claims.get("other", ())) > 1:
        claims.pop("other", None)
    best = {kind: [c for c in found if c[0] == max(found)[0]] for kind, found in claims.items()}
    places = {role: place for (_, place, role), *_ in best.values()}
    ignored = tuple(cell for place, cell in enumerate(cells) if cell and place not in places.values())
    counts: dict[str | None, int] = {None: places.pop("count")} if "count" in places else {}
    columns = Columns(places, counts, len(cells), ignored)
    for kind, rivals in best.items():
        if len(rivals) > 1 and not columns.missing:
            names = " and ".join(quoted(cells[place]) for _, place, _ in rivals)
            raise InputError(f"the columns {names} could each be the {kind}; rename one, or pass --columns")
    return columns


def from_option(option: str | Iterable[str]) -> Columns:
    """Roles in order, such as "age,size,count:ASIP,count:MC1R"; "-" skips a column."""
    names = [name.strip() for name in (option.split(",") if isinstance(option, str) else option)]
    places: dict[str, int] = {}
    counts: dict[str | None, int] = {}
    for place, name in enumerate(names):
        role, _, locus = name.partition(":")
        role = role.casefold()
        if role in ("-", "_", "skip"):
            continue
        if role not in ROLES or (locus and role != "count"):
            raise InputError(f"--columns has {quoted(name)}; use {', '.join(ROLES)}, count:NAME or - to skip")
        if role in places or (role == "count" and (locus or None) in counts):
            raise InputError(f"--columns has {quoted(name)} twice; name count columns, as in count:A,count:B")
        if role == "count":
            counts[locus or None] = place
        else:
            places[role] = place
    columns = Columns(places, counts, len(names))
    if columns.missing:
        raise InputError(f"--columns lacks {' and '.join(columns.missing)}; give, say, time,count,size")
    if {"time", "age"} <= places.keys() or (any(counts) and (None in counts or "locus" in places)):
        raise InputError("--columns gives the time or the locus in two ways; keep one")
    return columns
