"""Ball tables of the Jacobi basis for one model, and the bounds that truncation rests on.

docs/truncation.md proves the bounds, under the same names.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import arb, arb_mat, arb_poly

from wfexact.arithmetic import balls
from wfexact.formulas import Index, Rates, beta, jacobi, semigroup
from wfexact.representations import lineages

# Bounds need few digits, but sums such as S + k must not swallow k.
BOUND_BITS = 96
# The coefficients of p_k in powers of x sum to about (3 + √8)^k times its size on [0, 1].
_POWER_BITS_PER_MODE = 2.55
# Above this size a change-of-basis matrix would take over about 200 MB.
LARGEST_MATRIX = 768


def h_at(index: Index, x: Fraction) -> arb:
    return balls.ball(x) ** index[0] * balls.ball(1 - x) ** index[1]


@lru_cache(maxsize=4096)
def peak(index: Index) -> arb:
    """The largest value of h_{i,j} on [0, 1]."""
    with balls.precision(BOUND_BITS):
        i, j = index
        return (arb(i) ** i * arb(j) ** j / arb(i + j) ** (i + j)).abs_upper()


def coarse(t: Fraction) -> Fraction:
    """t rounded down to six bits. Bounds for it hold for t, and unequal gaps then share them."""
    unit = Fraction(2) ** (balls.magnitude(t) - 7)
    return t // unit * unit


@dataclass(frozen=True)
class Cut:
    """How P_t is applied to a polynomial: the modes kept, and what that costs in error and in bits."""

    modes: int
    # The dropped modes of P_t f are at most tail · ∫|f| dπ, everywhere.
    tail: arb
    # Bits by which the kept modes, and the same function's powers of x, may exceed its mass.
    swell: int
    spread: int


@dataclass
class Tables:
    """Columns of `jacobi.recurrence`, 1/∫p_n² dπ, and bounds on |p_n|, at one precision."""

    recurrence: list[list[arb]]
    inverse_norms: list[arb]
    heights: list[arb]


class Basis:
    """Everything cached for one pair δ, δ′. Used only under `balls.LOCK`."""

    def __init__(self, rates: Rates) -> None:
        self.rates = rates
        largest = max(rates.shapes)
        self._height_base = largest if largest >= Fraction(1, 2) else Fraction(3, 2)
        self._tables: dict[int, Tables] = {}
        self._matrices: dict[tuple[int, int], arb_mat] = {}
        self._time_lost: dict[tuple[int, int], float] = {}
        self.cut = lru_cache(maxsize=4096)(self._cut)
        self.masses = lru_cache(maxsize=256)(self._masses)
        self.damping = lru_cache(maxsize=16)(self._damping)
        self._kernel_weight = lru_cache(maxsize=4096)(self._compute_kernel_weight)
        self._modes_needed = lru_cache(maxsize=4096)(self._find_modes_needed)

    def tables(self, count: int, bits: int) -> Tables:
        if bits not in self._tables and len(self._tables) >= 8:
            del self._tables[next(iter(self._tables))]
        tables = self._tables.setdefault(bits, Tables([[], [], []], [], []))
        if len(tables.heights) < count:
            with balls.precision(bits):
                self._extend(tables, count)
        return tables

    def _extend(self, tables: Tables, count: int) -> None:
        rates, base = lineages.ball_rates(self.rates), balls.ball(self._height_base)
        total = sum(rates.shapes)
        for n in range(len(tables.heights), count):
            row = jacobi.recurrence(rates, n)
            inverse_norm = tables.inverse_norms[-1] / row[2] if n else balls.ONE
            # |p_n| ≤ (G)_n / (n+S-1)_n, by its ratio to the one before.
            height = balls.ONE if n == 0 else base / total
            if n > 1:
                ratio = (base + (n - 1)) * (total + (n - 2)) / ((total + (2 * n - 3)) * (total + (2 * n - 2)))
                height = tables.heights[-1] * ratio
            # Slice assignment keeps the columns aligned even if an interrupt once fell between them.
            columns = (*tables.recurrence, tables.inverse_norms, tables.heights)
            for column, entry in zip(columns, (*row, inverse_norm, height), strict=True):
                column[n:] = [entry]

    def _compute_kernel_weight(self, k: int) -> arb:
        """An upper bound on sup Q_k² / ∫Q_k² dπ."""
        height = beta.rising(balls.ball(self._height_base), k) / arb.fac_ui(k)
        return height * height / jacobi.norm(lineages.ball_rates(self.rates), k)  # type: ignore[no-any-return]

    def _term(self, k: int, t: Fraction) -> arb:
        return self._kernel_weight(k) * balls.ball(-semigroup.a(self.rates, k) * t).exp()

    def tail(self, k: int, t: Fraction) -> arb:
        """T(k, t) ≥ Σ_{n≥k} exp(-a_n t) sup Q_n² / ∫Q_n² dπ for k ≥ 1; not a number if k is too small."""
        with balls.precision(BOUND_BITS):
            term, total = self._term(k, t), balls.ball(sum(self.rates.shapes))
            decay = balls.ball((semigroup.a(self.rates, k) - semigroup.a(self.rates, k + 1)) * t).exp()
            ratio = self._kernel_weight(k + 1) / self._kernel_weight(k) * decay
            # Every factor of this ratio of terms falls with k, but for one that rises towards 1 when S < 2.
            ratio *= balls.ONE.max((k + 1) / (total + (k - 1)))
            return (term / (1 - ratio)).abs_upper() if ratio < 1 else balls.UNKNOWN

    def _find_modes_needed(self, t: Fraction, depth: int) -> int:
        """The fewest modes whose tail is under 2^-depth; past 2^40, which no one can hold, just that."""
        return balls.first_that(lambda k: self.tail(k, t) < balls.power_of_two(-depth))

    def _cut(self, t: Fraction, depth: int, available: int | None) -> Cut:
        """The cut for a polynomial with `available` modes, or for a point mass (None)."""
        t = coarse(t)
        # The test spares tiny gaps the search: the tail is above exp(-a_k t).
        worth_a_search = available is None or semigroup.a(self.rates, available) * t > depth // 2
        needed = self._modes_needed(t, depth) if worth_a_search else None
        if available is not None and (needed is None or available <= needed):
            modes, tail = available, balls.ZERO
        else:
            assert needed is not None
            modes, tail = needed, self.tail(needed, t)
        with balls.precision(BOUND_BITS):
            probes = {(modes - 1) * eighth // 8 for eighth in (1, 2, 4, 6, 8)}
            sizes = {k: max(-(1 << 60), balls.magnitude(self._term(k, t))) for k in probes}
        spread = max(size + int(_POWER_BITS_PER_MODE * k) for k, size in sizes.items())
        return Cut(modes, tail, max(0, *sizes.values()), max(0, spread) + 8)

    def _damping(self, t: Fraction, count: int, bits: int) -> list[arb]:
        with balls.precision(bits + 2 * count.bit_length()):
            return lineages.decays(self.rates, t, count)

    def _masses(self, index: Index, count: int, bits: int) -> arb_poly:
        """The coefficient of z^m is ∫ x^m h_index dπ, for m < count."""
        with balls.precision(bits):
            rates = lineages.ball_rates(self.rates)
            masses = [beta.mass(rates, index)]
            first, total = rates.shapes[0] + index[0], sum(rates.shapes) + sum(index)
            for m in range(count - 1):
                masses.append(masses[-1] * (first + m) / (total + m))
            return arb_poly(masses)

    def matrix(self, count: int, bits: int, saving: float) -> arb_mat | None:
        """Row n holds p_n in powers of x, for at least `count` rows; None while building it would not pay.

        It pays once the operations that its absence has cost, `saving` at each call,
        reach those of building it.
        """
        size = -(-count // 8) * 8 if count <= 128 else balls.rung(count)
        for (rows, precision), matrix in self._matrices.items():
            if size <= rows <= 1.5 * size and bits <= precision <= 1.5 * bits:
                return matrix
        self._time_lost[size, bits] = self._time_lost.get((size, bits), 0) + saving
        if size > LARGEST_MATRIX or self._time_lost[size, bits] < 3 * size * size:
            return None
        while sum(rows * rows for rows, _ in self._matrices) + size * size > 1.5 * LARGEST_MATRIX**2:
            del self._matrices[next(iter(self._matrices))]
        with balls.precision(bits):
            self._matrices[size, bits] = self._build_matrix(size)
        return self._matrices[size, bits]

    def _build_matrix(self, size: int) -> arb_mat:
        towards, away = lineages.ball_rates(self.rates).shapes
        shifted, totals = [towards + m for m in range(size)], [towards + away + m for m in range(2 * size)]
        matrix = arb_mat(size, size)
        for n in range(size):
            # The hypergeometric series of p_n, from its leading 1 downwards: products only,
            # so no bits are lost.
            entry = matrix[n, n] = balls.ONE
            for m in range(n - 1, -1, -1):
                entry = matrix[n, m] = entry * (shifted[m] * (m + 1)) / (totals[n + m - 1] * (m - n))
        return matrix


@lru_cache(maxsize=4)
def basis_for(rates: Rates) -> Basis:
    return Basis(rates)
