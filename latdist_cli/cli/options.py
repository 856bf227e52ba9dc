"""The options of every command that computes distances."""

import functools
import math
from collections.abc import Callable
from typing import Any

import click
from click.core import ParameterSource

from latdist_cli.cli.inputs import Command
from latdist_cli.distance.method import MAX_SAMPLES, METRIC_SPELLINGS, METRICS, Method, metric_named
from latdist_cli.matching.limits import MAX_SHIFT, MAX_STRAIN, PRESETS, AtomLimits, elements_named, limits_of
from latdist_cli.support.errors import InputError


def not_empty(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    """An unset shell variable must not mean the current folder, or this machine."""
    if text == "":
        raise click.BadParameter("it is empty")
    return text


def limit_of(text: str) -> float:
    try:
        limit = float(text)
    except ValueError:
        limit = math.nan
    if not 0 <= limit < math.inf:
        raise click.BadParameter(f"{text!r} is not a number of 0 or more")
    return limit


def parse_within(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    return None if text is None else limit_of(text)


def metrics_option(command: Command) -> Command:
    """Adds --metric, and passes the command its `metrics`."""
    return click.option(
        "--metric",
        "metrics",
        type=click.Choice([*METRIC_SPELLINGS, "both"], case_sensitive=False),
        default="both",
        show_default=True,
        metavar="dh|ds|both",
        callback=lambda _, __, name: METRICS if name == "both" else (metric_named(name),),
        help="d_H is an offset in Å; d_s is the logarithm of a scale factor.",
    )(command)


def metric_option(command: Command) -> Command:
    """Adds --metric, and passes the command one `metric`."""
    return click.option(
        "--metric",
        type=click.Choice(list(METRIC_SPELLINGS), case_sensitive=False),
        default="ds",
        show_default=True,
        metavar="dh|ds",
        callback=lambda _, __, name: metric_named(name),
        help="d_H is an offset in Å; d_s is the logarithm of a scale factor.",
    )(command)


def method_options(command: Command) -> Command:
    """Adds the options, and passes the command one `method`."""

    @click.option(
        "--tol",
        type=float,
        default=Method.tolerance,
        metavar="T",
        help="The true distance is proven to be at most T below the value (for d_H, T × the larger circumradius). "
        "From 1e-6 to 0.1.  [default: 1e-4]",
    )
    @click.option(
        "--work-limit",
        type=click.IntRange(min=1),
        default=Method.work_limit,
        metavar="BOXES",
        show_default=True,
        help="Give up a pair's proof after this much work, and report its bounds.",
    )
    @click.option(
        "--method",
        type=click.Choice(["proven", "grid"], case_sensitive=False),
        default="proven",
        show_default=True,
        help="grid samples rotations as the paper does, for comparison: an upper bound with no proof.",
    )
    @click.option(
        "--samples",
        type=click.IntRange(1, MAX_SAMPLES),
        default=3,
        show_default=True,
        metavar="N",
        help="The density of --method grid.",
    )
    @click.option(
        "--same-volume",
        is_flag=True,
        help="Scale every lattice to unit volume (or area), to compare shape alone; with --atoms, the crystals too.",
    )
    @functools.wraps(command)
    def with_method(*, tol: float, work_limit: int, method: str, samples: int, same_volume: bool, **others: Any) -> Any:
        if method != "grid" and click.get_current_context().get_parameter_source("samples") != ParameterSource.DEFAULT:
            raise click.UsageError("--samples needs --method grid.")
        try:
            chosen = Method(tol, samples if method == "grid" else None, min(work_limit, 10**15), same_volume)
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--tol") from None
        return command(method=chosen, **others)

    return with_method


def element_symbols(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> frozenset[str] | None:
    try:
        return elements_named(name for text in texts for name in text.split(",")) or None
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def atom_options(optional: bool, with_within: bool) -> Callable[[Command], Command]:
    """Adds the limits of a match, and passes the command its `limits`: None if the `optional` --atoms is not given."""
    options = {
        "preset": click.option(
            "--preset",
            type=click.Choice(list(PRESETS), case_sensitive=False),
            help="What counts as one crystal. default: repeated finds of one search. strict: keeps slightly distorted "
            "phases apart. molecular: molecular crystals from different methods. A flag given beside it wins.",
        ),
        "shift": click.option(
            "--shift",
            type=click.FloatRange(0, MAX_SHIFT, min_open=True),
            metavar="Å",
            help=f"How far any atom may be from its partner.  [default: {AtomLimits.shift}]",
        ),
        "strain": click.option(
            "--strain",
            type=click.FloatRange(0, MAX_STRAIN),
            metavar="S",
            help=f"How much one cell may stretch to fit the other: 0.1 is about 10%.  [default: {AtomLimits.strain}]",
        ),
        "within": click.option(
            "--within",
            metavar="D",
            callback=parse_within,
            help=f"The d_s within which dedupe joins two matching crystals.  [default: {AtomLimits.within}]",
        ),
        "ignore": click.option(
            "--ignore",
            multiple=True,
            metavar="ELEMENT",
            callback=element_symbols,
            help="Leave these atoms out. Repeatable.",
        ),
        "no_mirror": click.option("--no-mirror", is_flag=True, help="Keep mirror images apart."),
    }
    if not with_within:
        del options["within"]

    def add_to(command: Command) -> Command:
        @functools.wraps(command)
        def with_limits(**others: Any) -> Any:
            given = {name: others.pop(name) for name in options}
            if not others.pop("atoms", True):
                for name in (name for name, value in given.items() if value is not None and value is not False):
                    raise click.UsageError(f"--{name.replace('_', '-')} needs --atoms.")
                return command(limits=None, **others)
            given["same_volume"] = others["method"].same_volume if optional else others.pop("same_volume")
            try:
                limits = limits_of(given.pop("preset") or "default", mirror=not given.pop("no_mirror"), **given)
            except InputError as error:
                raise click.UsageError(f"--{error}") from None
            return command(limits=limits, **others)

        if optional:
            flag = click.option(
                "--atoms", is_flag=True, help="Also compare the atoms: adds rmsd, max_shift, mirrored and strain."
            )
        else:
            flag = click.option(
                "--same-volume", is_flag=True, help="Scale each two crystals to one volume per atom first."
            )
        return functools.reduce(lambda inner, add: add(inner), [*reversed(options.values()), flag], with_limits)

    return add_to


energy_option = click.option(
    "--energy", metavar="COLUMN", help="Keep the member that is lowest in this column.  [default: the energy, per atom]"
)
