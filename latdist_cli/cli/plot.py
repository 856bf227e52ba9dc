"""`latdist plot`: pictures of a finished matrix."""

import click
from click.core import ParameterSource

from latdist_cli.cli.console import Console
from latdist_cli.cli.options import metric_option, not_empty


@click.command(short_help="Draw a dendrogram, a map and an energy plot of a finished matrix.")
@click.argument("out", callback=not_empty)
@metric_option
@click.option(
    "--color",
    metavar="COLUMN",
    help="Colour the map by a column of lattices.csv, or by cluster.  [default: energy, else density, else volume]",
)
@click.option("--highlight", multiple=True, metavar="ID", help="Mark this structure. Repeatable.")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["png", "svg", "html"], case_sensitive=False),
    default="png",
    show_default=True,
    help="The format of the pictures, or html for one page to explore instead.",
)
@click.option("--properties", metavar="FILE", help="A table of energies or other numbers to join by ID.")
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def plot(
    out: str, metric: str, color: str | None, highlight: tuple[str, ...], kind: str, properties: str | None, quiet: bool
) -> None:
    """Draw the results of `latdist matrix` in OUT, and write the pictures there.

    \b
      d_s_dendrogram.png  the heatmap, ordered by its dendrogram
      d_s_map.png         a flat map, with a measure of how faithful it is
      energy_density.png  where both are known, coloured by cluster
      d_s_map.csv         each ID's place on the map, cluster and properties
      d_s_map.html        with --format html: a map to click on, which opens offline

    The clusters are those of `latdist cluster -o OUT`, or else the main branches of the dendrogram.
    """
    from latdist_cli.landscape.plots import draw_landscape

    is_chosen = click.get_current_context().get_parameter_source("metric") != ParameterSource.DEFAULT
    draw_landscape(out, metric if is_chosen else None, color, highlight, kind, properties, Console(quiet))
