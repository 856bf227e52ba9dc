"""Exported cells, opened by other libraries; and the pictures of cells."""

import click
import numpy as np
import pytest
import trimesh
from helpers import random_lattices, rows_of, run, write_table
from PIL import Image
from scipy.spatial import ConvexHull
from tied_landscapes import invoke, symmetric_lattices
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkTriangleFilter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

from latdist_cli.cli.cells import cells
from latdist_cli.distance.engine import distance_between
from latdist_cli.distance.method import METRICS, Method
from latdist_cli.geometry.mesh import mesh_of
from latdist_cli.pictures import cell_pictures
from latdist_cli.pictures.figures import new_figure
from latdist_cli.support.errors import LatdistError
from latdist_cli.writing.file_names import file_stems


def by_vtk(path):
    reader, triangles = vtkXMLPolyDataReader(), vtkTriangleFilter()
    reader.SetFileName(str(path))
    triangles.SetInputConnection(reader.GetOutputPort())
    triangles.Update()
    data = triangles.GetOutput()
    corners = vtk_to_numpy(data.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return trimesh.Trimesh(vtk_to_numpy(data.GetPoints().GetData()).copy(), corners.copy(), process=False)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("kind", "load"), [("off", trimesh.load_mesh), ("vtp", by_vtk)])
def test_meshes_are_the_voronoi_cells(tmp_path, capsys, dimension, kind, load):
    lattices = symmetric_lattices(dimension) + random_lattices(8, 0, dimension)
    plane = ("--plane", "ab") if dimension == 2 else ()
    invoke(cells, write_table(tmp_path / "cells.csv", lattices), "--export", tmp_path, "--format", kind, *plane)
    for row, lattice in zip(rows_of(capsys.readouterr().out), lattices, strict=True):
        mesh = load(tmp_path / f"{row['ID']}.{kind}")
        assert len(mesh.vertices) == int(row["vertices"])
        if dimension == 3:
            assert mesh.is_volume
            assert mesh.is_convex
            assert len(mesh.facets) == int(row["faces"])
        assert (mesh.volume if dimension == 3 else mesh.area) == pytest.approx(lattice.volume)
        points = (np.indices((5,) * dimension).reshape(dimension, -1).T - 2) @ lattice.basis
        nearest = np.linalg.norm(mesh.vertices[:, None, :dimension] - points, axis=2).min(axis=1)
        assert nearest == pytest.approx(np.linalg.norm(mesh.vertices, axis=1))


def test_any_id_gives_a_plain_file_name_of_its_own():
    ids = ["job_1", "T2.a", "a/b", "a:b", "a_b", "../up", "-rf", "Case", "case", "é", "x" * 300, "x" * 301]
    stems = file_stems(ids)
    assert stems[:2] == ids[:2]
    assert len({stem.lower() for stem in stems}) == len(ids)
    assert all(stem.isascii() and len(stem) < 250 and "/" not in stem and stem[0] not in ".-" for stem in stems)


def test_export_replaces_only_its_own_files(tmp_path):
    table, out = tmp_path / "cells.csv", tmp_path / "meshes"
    for seed in (0, 1):
        lattices = random_lattices(2, seed)
        invoke(cells, write_table(table, lattices), "--export", out)
        assert trimesh.load_mesh(out / "s1.off").volume == pytest.approx(lattices[1].volume)
    (out / "s0.off").unlink()
    (out / "s1.off").write_text("mine")
    with pytest.raises(LatdistError, match=r"s1\.off: is not from this command"):
        invoke(cells, table, "--export", out)
    assert [path.read_text() for path in out.glob("*.off")] == ["mine"]
    with pytest.raises(click.UsageError):
        invoke(cells, table, "--format", "png")


def blue_share(path):
    red, _, blue = np.asarray(Image.open(path).convert("RGB"), int).T
    return (blue > red + 40).mean()


def test_a_picture_shows_the_cell_under_any_name(tmp_path):
    (tmp_path / "cells.csv").write_text("ID,a,b,c,alpha,beta,gamma\n$\\bad{$,4,5,6,80,85,100\n")
    run("cells", tmp_path / "cells.csv", "--export", tmp_path / "cells", "--format", "png")
    (picture,) = (tmp_path / "cells").glob("*.png")
    assert blue_share(picture) > 0.2


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_fit_is_drawn_inside_its_outline(tmp_path, dimension):
    lattices = random_lattices(2, 3, dimension)
    meshes, camera = list(map(mesh_of, lattices)), cell_pictures.view(dimension)
    distances = {metric: distance_between(*lattices, metric, Method()) for metric in METRICS}
    for metric, distance in distances.items():
        for way in (0, 1):
            inner = cell_pictures.turned(cell_pictures.turned(meshes[way], distance.rotations[way]), camera)
            axes, outer = new_figure(2, 2).add_subplot(), cell_pictures.turned(meshes[1 - way], camera)
            cell_pictures.draw_fit(axes, inner, outer, metric, distance.fits[way], cell_pictures.COLOURS)
            sides = ConvexHull(axes.patches[0].get_xy()).equations
            beyond = (inner.vertices[:, :2] @ sides[:, :2].T + sides[:, 2]).max()
            assert beyond < 1e-3
            assert dimension == 3 or distance.fits[way] < distance.value or beyond > -1e-3
    cell_pictures.draw_fits(tmp_path / "fits.png", ["$a^$", "b"], lattices, distances)
    assert blue_share(tmp_path / "fits.png") > 0.02
