"""`latdist plot`: pictures of the results of `dedupe`, `cluster` or `matrix`."""

import click
from click.core import ParameterSource

from latdist_cli.cli.console import Console
from latdist_cli.cli.options import metric_option, not_empty


@click.command(short_help="Draw the energy landscape and a map of the results in a folder.")
@click.argument("out", callback=not_empty)
@metric_option
@click.option(
    "--color",
    metavar="COLUMN",
    help="Colour the map by a numeric column, or by cluster.  [default: energy, else density, else volume]",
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
    """Draw the results of `latdist dedupe`, `cluster` or `matrix` in OUT, and write the pictures there.

    \b
      energy_density.png  energy above the lowest against density
      d_s_map.png         a flat map, with a measure of how faithful it is
      d_s_dendrogram.png  of a matrix: the heatmap, ordered by its dendrogram
      d_s_map.csv         each point's place on the map, cluster and properties
      d_s_map.html        with --format html: a map to click on, which opens offline

    Without a matrix, a point is a distinct crystal or a cluster, sized by how often it was found. With one, a point is
    a lattice, and the clusters are those of clusters.csv, or else the main branches of the dendrogram.
    """
    from latdist_cli.landscape.plots import draw_landscape

    is_chosen = click.get_current_context().get_parameter_source("metric") != ParameterSource.DEFAULT
    draw_landscape(out, metric if is_chosen else None, color, highlight, kind, properties, Console(quiet))
