"""Plots. Each function draws on `ax`, or on a new figure, and returns the axes. They need matplotlib."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from importlib.util import find_spec
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

from wfexact.arithmetic import parsing, progress
from wfexact.arithmetic.errors import InputError, quoted
from wfexact.arithmetic.types import Number
from wfexact.files import storage
from wfexact.inference.alleles import JointLaw, Marginal
from wfexact.inference.law import Law
from wfexact.inference.posterior import Kind, Posterior
from wfexact.inference.units import LABELS

# Every command imports this module, and most need neither fitting nor grading.
if TYPE_CHECKING:
    from wfexact.fitting.estimation import Fit
    from wfexact.fitting.surface import Data
    from wfexact.reference.grading import Report

# matplotlib is optional, so its types are not named.
Axes: TypeAlias = Any

_FORMATS = ("png", "svg", "pdf")
_SIZE = (7, 4.2)
_TRAJECTORY_POINTS = 120


def _require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("plots need matplotlib; install it with: pip install matplotlib")


def _require(subject: object, kind: type, example: str) -> None:
    if not isinstance(subject, kind):
        raise InputError(f"this plot needs a {kind.__name__}, such as {example}, not {quoted(subject)}")


def _axes(ax: Axes) -> Axes:
    if ax is not None:
        return ax
    _require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(figsize=_SIZE, layout="constrained")[1]


def require_writable(path: str) -> str:
    """The format that the path names. Commands ask before their long work."""
    _require_matplotlib()
    format = os.path.splitext(path)[1][1:].lower()
    if format not in _FORMATS:
        raise InputError(f"cannot tell the format of {quoted(path)}; end the name in .png, .svg or .pdf")
    return format


def save(path: str, draw: Callable[..., Axes], title: str = "") -> None:
    format = require_writable(path)
    from matplotlib.figure import Figure

    figure = Figure(figsize=_SIZE, layout="constrained")
    ax = draw(ax=figure.subplots())
    if title:
        ax.set_title(storage.printable(title), parse_math=False)
    with storage.replacing(path) as file:
        figure.savefig(file, format=format, dpi=130)


def _trajectory(posterior: Posterior[Kind], kind: str, points: int) -> Iterable[tuple[Fraction, Kind]]:
    """Laws at and between the samples. A filter jumps at each sample, so it has two laws there."""
    times = posterior.data.times
    seen = {time: k + 1 for k, time in enumerate(times)}
    yield times[0], posterior.law(times[0], given=seen[times[0]] if kind == "filter" else None)
    for earlier, later in pairwise(seen):
        pieces = max(1, round(points * (later - earlier) / (times[-1] - times[0])))
        for piece in range(1, pieces + 1):
            time = earlier + (later - earlier) * piece / pieces
            yield time, posterior.law(time, given=seen[earlier] if kind == "filter" else None)
        if kind == "filter":
            yield later, posterior.filter(seen[later] - 1)


def plot_trajectory(
    posterior: Posterior[Kind],
    *,
    kind: str = "smooth",
    time_scale: Number = 1,
    names: Sequence[str] = (),
    ax: Axes = None,
) -> Axes:
    """The mean, the 95% credible band and the observed frequencies; `kind` is "smooth" or "filter".

    Under selection the band is two standard deviations wide on each side.
    Times are divided by `time_scale`, to show them in the data's own units. `names` label several alleles.
    """
    _require(posterior, Posterior, "model.condition(data)")
    if kind not in ("smooth", "filter"):
        raise InputError(f"kind must be 'smooth' or 'filter', not {quoted(kind)}")
    if not posterior.data or posterior.likelihood.free_symbols:
        raise InputError("a trajectory needs samples, and numbers for δ, δ′ and every time")
    ax, scale = _axes(ax), parsing.positive(time_scale, "time_scale")
    has_quantiles = not posterior._forward[-1].has_selection

    def mean_and_band(law: Law | Marginal) -> tuple[float, float, float]:
        if has_quantiles:
            return float(law.mean), float(law.quantile("0.025")), float(law.quantile("0.975"))
        mean, width = float(law.mean.digits(4)), 2 * float(law.standard_deviation.digits(3))
        return mean, max(0, mean - width), min(1, mean + width)

    def each_allele(law: object) -> list[tuple[float, float, float]]:
        if isinstance(law, JointLaw):
            return [mean_and_band(law.marginal(k)) for k in range(law._alleles)]
        assert isinstance(law, Law)
        return [mean_and_band(law)]

    # Beyond the paper's representation, every point is a long step or a pass of its own.
    is_joint = isinstance(posterior.initial, JointLaw)
    laws = _trajectory(posterior, kind, _TRAJECTORY_POINTS // (1 if has_quantiles and not is_joint else 4))
    times, rows = zip(*((float(t / scale), each_allele(law)) for t, law in laws), strict=True)
    samples = [(float(item.time / scale), item._emission()[0]) for item in posterior.data]
    for k, trajectory in enumerate(zip(*rows, strict=True)):
        means, lower, upper = zip(*trajectory, strict=True)
        band = "95% credible band" if has_quantiles else "mean ± 2 standard deviations"
        ax.fill_between(
            times, lower, upper, color=f"C{k}", alpha=0.25, linewidth=0, label=None if k else band
        )
        mean = "smoothed mean" if kind == "smooth" else "filtered mean"
        name = f"allele {storage.printable(names[k]) if k < len(names) else k}"
        ax.plot(times, means, color=f"C{k}", label=name if is_joint else mean)
        if drawn := [(time, index[k] / sum(index), sum(index)) for time, index in samples if any(index)]:
            when, frequencies, sizes = zip(*drawn, strict=True)
            areas = [(6 + 40 * size / max(sizes)) / (1 + len(sizes) / 60) for size in sizes]
            colour = f"C{k}" if is_joint else "black"
            ax.scatter(when, frequencies, s=areas, color=colour, zorder=3, label=None if k else "observed")
    ax.set(xlabel="time", ylabel="allele frequency", ylim=(-0.03, 1.03))
    for text in ax.legend(frameon=False).get_texts():
        text.set_parse_math(False)
    return ax


def plot_density(law: Law, *, ax: Axes = None) -> Axes:
    """The density, over the range that holds all but a millionth of the mass on each side."""
    _require(law, Law, "posterior.filter(-1)")
    ax = _axes(ax)
    low, high = (float(law.quantile(p)) for p in ("1e-6", "0.999999"))
    if low == high:
        raise InputError("nearly all of this law is at one frequency, so it has no density to draw")
    ends = [f"P(x = {end}) = {law.mass_at(end).digits(3)}" for end in (0, 1) if float(law.mass_at(end))]
    points = [x for k in range(300) if 0 < (x := low + (high - low) * (k + 0.5) / 300) < 1]
    heights = [float(law.pdf(x)) for x in points]
    ax.fill_between(points, heights, alpha=0.25, linewidth=0)
    ax.plot(points, heights, label=f"between the ends; {', '.join(ends)}")
    if ends:
        ax.legend(frameon=False)
    ax.set(xlabel="allele frequency", ylabel="density", ylim=(0, None))
    return ax


def plot_weights(law: Law, *, ax: Axes = None) -> Axes:
    """log10 of each weight on the (i, j) grid. Weights below 1e-30 share the darkest colour."""
    _require(law, Law, "posterior.filter(-1)")
    ax = _axes(ax)
    logs = {index: float(weight.log()) / math.log(10) for index, weight in law.weights.items()}
    columns, rows = (range(min(axis), max(axis) + 1) for axis in zip(*logs, strict=True))
    grid = [[logs.get((i, j), math.nan) for i in columns] for j in rows]
    extent = (columns.start - 0.5, columns.stop - 0.5, rows.start - 0.5, rows.stop - 0.5)
    floor = max(-30, min(-1, *logs.values()))
    image = ax.imshow(grid, origin="lower", extent=extent, aspect="auto", vmin=floor, vmax=0)
    ax.figure.colorbar(image, ax=ax, label="log₁₀ weight", extend="min" if floor == -30 else "neither")
    ax.locator_params(integer=True, min_n_ticks=1)
    ax.set(xlabel="i, of Beta(i + δ′/2, j + δ/2)", ylabel="j")
    return ax


def plot_likelihood(
    data: Data,
    *,
    around: Fit | None = None,
    estimate: Iterable[str] | str | None = None,
    ax: Axes = None,
    **given: object,
) -> Axes:
    """The log-likelihood over one or two parameters, chosen as in `fit`; a third stays at its estimate."""
    from wfexact.fitting import surface
    from wfexact.fitting.axes import SignedAxis

    ax, likelihood = _axes(ax), surface.build(data, estimate, given)
    names, found = likelihood.names, around.estimates if around else {}
    centre = [axis.coordinate(Fraction(found.get(axis.name, axis.centre))) for axis in likelihood.axes]

    def coordinates(place: int, count: int) -> list[float]:
        axis, reach = likelihood.axes[place], 4.0
        if around and found:
            error = float(around.standard_errors[axis.name]) / float(axis.slope(axis.value(centre[place])))
            reach = min(reach, 3.5 * error)
        low, high = centre[place] - reach, centre[place] + reach
        if isinstance(axis, SignedAxis):  # Show neutrality, and stay within what was searched.
            low, high = max(min(low, 0), axis.lowest), min(max(high, 0), axis.highest)
        return [low + (high - low) * k / (count - 1) for k in range(count)]

    def shown(place: int, count: int) -> list[float]:
        return [float(likelihood.axes[place].value(c)) for c in coordinates(place, count)]

    def height(*where: float) -> float:
        return likelihood.estimate([*where, *centre[len(where) :]], 1e-6)

    scales = ["linear" if isinstance(axis, SignedAxis) else "log" for axis in likelihood.axes]
    best = list(map(float, likelihood.values(centre)))
    ax.set(xscale=scales[0], xlabel=LABELS[names[0]])
    if len(names) == 1:
        ax.plot(shown(0, 41), list(map(height, coordinates(0, 41))))
        ax.set(ylabel="log-likelihood")
        if found:
            ax.axvline(best[0], color="black", linestyle=":")
        if around and found and None not in (ends := around.intervals[names[0]]):
            ax.axvspan(*map(float, filter(None, ends)), alpha=0.15, linewidth=0, label="profile interval")
            ax.legend(frameon=False)
        return ax
    across, up = shown(0, 13), shown(1, 13)
    grid = []
    for y in coordinates(1, 13):
        grid.append([height(x, y) for x in coordinates(0, 13)])
        progress.report("the surface", len(grid), len(up))
    top = max(map(max, grid))
    levels = [-30, -20, -12, -8, -5, -3, -2, -1, -0.5, 0]
    contours = ax.contourf(across, up, [[z - top for z in row] for row in grid], levels, extend="min")
    ax.figure.colorbar(contours, ax=ax, label="log-likelihood below the highest shown")
    if found:
        ax.plot(*best[:2], "k+", markersize=10)
    ax.set(yscale=scales[1], ylabel=LABELS[names[1]])
    return ax


def plot_correct_digits(report: Report, *, ax: Axes = None) -> Axes:
    """Each answered case's correct digits, by quantity and grade."""
    from wfexact.reference.cases import GRADES
    from wfexact.reference.grading import Report

    _require(report, Report, "the result of check")
    ax = _axes(ax)
    answered = [result for result in report.results if result.status != "missing"]
    quantities = list(dict.fromkeys(result.quantity for result in answered))
    for place, (grade, marker) in enumerate(zip((*GRADES, None), "os^D", strict=True)):
        if group := [result for result in answered if result.grade == grade]:
            rows = [quantities.index(result.quantity) + (place - 1) / 5 for result in group]
            digits = [result.correct_digits for result in group]
            ax.scatter(digits, rows, s=12, alpha=0.7, marker=marker, label=grade or "ungraded")
    ax.set_yticks(range(len(quantities)), quantities, fontsize=8)
    ax.set(xlabel="correct digits", ylim=(len(quantities), -1))
    if answered:
        ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return ax
