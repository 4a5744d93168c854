"""Run the identities and the errata."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Protocol, TypeVar

from wfexact.arithmetic import budget, parsing, progress
from wfexact.arithmetic.display import prints_anywhere
from wfexact.arithmetic.errors import InputError, quoted
from wfexact.proofs import alleles, errata, filtering, models, spectral, transition
from wfexact.proofs.prover import Claim, Identity, Verdict, first_failure

IDENTITIES = [
    *transition.IDENTITIES,
    *filtering.IDENTITIES,
    *spectral.IDENTITIES,
    *models.IDENTITIES,
    *alleles.IDENTITIES,
]
DEFAULT_SIZE = 4
# Beyond it every estimate is astronomical, and would overflow.
_LARGEST_ESTIMATED = 200


class _Named(Protocol):
    @property
    def name(self) -> str: ...


Entry = TypeVar("Entry", bound=_Named)


@prints_anywhere
@dataclass(frozen=True)
class Erratum:
    """True if the misprint is refuted as printed and proved as corrected."""

    name: str
    place: str
    printed: Verdict
    corrected: Verdict

    def __bool__(self) -> bool:
        return self.printed.status == "refuted" and bool(self.corrected)


def _chosen(entries: Sequence[Entry], names: Sequence[str]) -> list[Entry]:
    by_name = {entry.name: entry for entry in entries}
    for name in names:
        if not isinstance(name, str) or name not in by_name:
            raise InputError(f"there is nothing called {quoted(name)}; choose from {', '.join(by_name)}")
    return [by_name[name] for name in names or by_name]


def _up_to(claims: Callable[[int], Iterable[Claim]], size: int) -> Iterator[Claim]:
    return chain.from_iterable(map(claims, range(size + 1)))


def _require_time(identities: Iterable[Identity], size: int) -> None:
    seconds = sum(identity.seconds(min(size, _LARGEST_ESTIMATED)) for identity in identities)
    budget.require_work(
        seconds + size * 1e-6, f"proofs up to size {quoted(size)}", "lower --up-to, name fewer identities"
    )


def _decide(identity: Identity, size: int) -> Verdict:
    claims = chain(identity.induction() if identity.induction else (), _up_to(identity.instances, size))
    verdict = first_failure(claims)
    if verdict is None:
        verdict = Verdict("proved", "for all sizes" if identity.induction else f"for each size up to {size}")
    return replace(verdict, name=identity.name, statement=identity.statement, place=identity.place)


def verify(*names: str, up_to: int = DEFAULT_SIZE) -> list[Verdict]:
    """Check the named identities of the paper (default: all), with δ, δ′ and t symbolic.

    >>> print(*verify("lemma-a", "semigroup", up_to=2), sep="; ")
    proved for all sizes; proved for each size up to 2
    """
    identities, size = _chosen(IDENTITIES, names), parsing.whole(up_to, "up_to", minimum=2)
    _require_time(identities, size)
    verdicts = []
    for identity in identities:
        verdicts.append(_decide(identity, size))
        progress.report("identities", len(verdicts), len(identities))
    return verdicts


def _reading(misprint: errata.Misprint, corrected: bool, size: int) -> Verdict:
    def claims(n: int) -> Iterator[Claim]:
        return misprint.claims(n, corrected)

    verdict = first_failure(_up_to(claims, size if misprint.has_sizes else 0))
    if verdict is None:
        verdict = Verdict(
            "proved", f"for each size up to {size}" if misprint.has_sizes else "for all values of the symbols"
        )
    statement = misprint.corrected if corrected else misprint.printed
    return replace(verdict, name=misprint.name, statement=statement, place=misprint.place)


def verify_errata(*names: str, up_to: int = DEFAULT_SIZE) -> list[Erratum]:
    """Refute each of the paper's misprints as printed, and prove it as corrected."""
    misprints, size = _chosen(errata.MISPRINTS, names), parsing.whole(up_to, "up_to", minimum=2)
    _require_time(_chosen(IDENTITIES, ["component-count", "jacobi-orthogonality"]) * 3, size)
    return [Erratum(m.name, m.place, _reading(m, False, size), _reading(m, True, size)) for m in misprints]
