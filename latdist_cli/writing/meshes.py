"""The OFF and VTK PolyData (.vtp) formats."""

import itertools
from collections.abc import Iterable

from latdist_cli.geometry.mesh import Mesh


def spaced(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, numbers))


def off_text(mesh: Mesh) -> str:
    """Faces are cut into triangles: the format allows hexagons, but common readers fail on them."""
    triangles = [f"3 {first} {b} {c}" for first, *others in mesh.faces for b, c in itertools.pairwise(others)]
    vertices = map(spaced, mesh.vertices.tolist())
    return "\n".join(["OFF", f"{len(mesh.vertices)} {len(triangles)} 0", *vertices, *triangles, ""])


def vtp_text(mesh: Mesh) -> str:
    points = spaced(mesh.vertices.ravel().tolist())
    corners, ends = spaced(itertools.chain(*mesh.faces)), spaced(itertools.accumulate(map(len, mesh.faces)))
    return f"""<?xml version="1.0"?>
<VTKFile type="PolyData" version="0.1" byte_order="LittleEndian">
  <PolyData>
    <Piece NumberOfPoints="{len(mesh.vertices)}" NumberOfPolys="{len(mesh.faces)}">
      <Points>
        <DataArray type="Float64" NumberOfComponents="3" format="ascii">{points}</DataArray>
      </Points>
      <Polys>
        <DataArray type="Int32" Name="connectivity" format="ascii">{corners}</DataArray>
        <DataArray type="Int32" Name="offsets" format="ascii">{ends}</DataArray>
      </Polys>
    </Piece>
  </PolyData>
</VTKFile>
"""
