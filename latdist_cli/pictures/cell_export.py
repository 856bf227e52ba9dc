"""A mesh or a picture for each Voronoi cell."""

from collections.abc import Sequence
from pathlib import Path

from latdist_cli.geometry.mesh import mesh_of
from latdist_cli.reading.model import Entry
from latdist_cli.support.atomic import write_lines
from latdist_cli.support.listener import Listener
from latdist_cli.support.ownership import OurFiles
from latdist_cli.support.text import counted
from latdist_cli.writing.file_names import file_stems
from latdist_cli.writing.meshes import off_text, vtp_text

MESH_FORMATS = {"off": off_text, "vtp": vtp_text}


def export_cells(out: Path, entries: Sequence[Entry], kind: str, listener: Listener) -> None:
    names = [f"{stem}.{kind}" for stem in file_stems([entry.id for entry in entries])]
    with OurFiles(out, names).writing() as stage, listener.progress("cells", len(entries)) as advance:
        for name, entry in zip(names, entries, strict=True):
            if kind in MESH_FORMATS:
                write_lines(stage / name, [MESH_FORMATS[kind](mesh_of(entry.lattice))])
            else:
                from latdist_cli.pictures.cell_pictures import draw_cell

                draw_cell(stage / name, entry.id, entry.lattice)
            advance(1)
    listener.tell(f"wrote {counted(len(entries), 'Voronoi cell')} to {out}")
