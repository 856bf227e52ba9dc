"""A folder of `dedupe` or `cluster`, as one structure for each cluster."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from latdist_cli.crystal.options import ReadOptions, plane_columns
from latdist_cli.geometry.lattice import parameter_rows
from latdist_cli.geometry.parameters import NAMES, PLANES
from latdist_cli.geometry.stacks import bases_of_reduced, volumes_of
from latdist_cli.landscape.landmarks import Measured
from latdist_cli.landscape.page_atoms import entries_at, leads_to_a_file, paths_from
from latdist_cli.landscape.survey import Survey, energy_column, options_in, property_columns
from latdist_cli.pictures.captions import Measure
from latdist_cli.reading.marks import REPRESENTATIVES, recorded_run
from latdist_cli.reading.model import Entry
from latdist_cli.reading.properties import with_values
from latdist_cli.reading.reader import Reader, inputs_listed_in
from latdist_cli.search.groups.files import CLUSTERS, cluster_rows, settings_of
from latdist_cli.support.disk import checksum
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener


def read_again(out: Path, heads: list[dict[str, str]], listener: Listener) -> tuple[list[Entry], dict[str, Any]]:
    """An earlier release left only locators, and did not note its options."""
    listener.tell(f"{out} keeps no lattices, so the representatives are read again, with the default options")
    locators = [x["locator"] for x in heads] if "locator" in heads[0] else inputs_listed_in(str(out / REPRESENTATIVES))
    paths = paths_from(out, locators)
    if len(paths) != len(heads):
        raise InputError(f"{out}: {REPRESENTATIVES} does not list the clusters of {CLUSTERS}")
    lost = [path for path in paths if not leads_to_a_file(path)]
    for plane in () if lost else (None, *PLANES):  # a table may give a plane alone
        found = entries_at(paths, options := ReadOptions(plane=plane), listener)
        if None not in found:
            break
        lost = lost or [paths[found.index(None)]]
    else:
        raise InputError(f"{out}: cannot read {lost[0]} again; plot from where it was made, or make it again")
    entries, energies = [], [float(head.get("energy") or "nan") for head in heads]
    for head, energy, entry in zip(heads, energies, filter(None, found), strict=True):
        if not math.isnan(energy) and energy not in entry.properties.values():  # it came from a second table
            entry = with_values(entry, {"energy": energy}, "energy")
        entries.append(dataclasses.replace(entry, id=head["ID"]))
    return entries, settings_of(entries, energies, "d_H" if "d_H" in heads[0] else "d_s", options)


def distinct_survey(out: Path, metric: str | None, listener: Listener) -> tuple[Survey, dict[str, int]]:
    """And for every ID, the point that stands for it."""
    rows = cluster_rows(out)
    clusters, points, copies = np.unique([int(x["cluster"]) for x in rows], return_inverse=True, return_counts=True)
    ranks = [
        (x["ID"] != x.get("representative") or bool(x.get("known")), float(x.get("energy") or "inf")) for x in rows
    ]
    heads = [rows[k] for k in np.lexsort((*np.transpose(ranks)[::-1], points))[np.cumsum(copies) - copies]]
    entries, settings = recorded_run(out)
    if settings.get("clusters") != checksum(out / CLUSTERS):
        entries, settings = read_again(out, heads, listener)

    cells, options = parameter_rows([x.lattice for x in entries]), options_in(settings["options"])
    is_plane, known = cells.shape[1] == 3, np.array([bool(head.get("known")) for head in heads], np.int64)
    names = [NAMES[k] for k in plane_columns(options.plane or "ab")] if is_plane else NAMES
    columns = dict(zip(names, cells.T, strict=True)) | {"volume": volumes_of(bases_of_reduced(cells))}
    columns |= property_columns(entries)
    measure = Measure(metric or settings["metric"], settings["same_volume"], is_plane)
    ids, locators = [x.id for x in entries], [x.locator for x in entries]
    distances, energy = (
        Measured(entries, measure, Reader(listener=listener)),
        settings["energy"] or energy_column(columns),
    )
    survey = Survey(out, ids, locators, options, measure, distances, columns, settings["labels"], clusters, energy)
    survey.noun = "distinct crystal" if "rmsd" in rows[0] else "cluster"
    survey.copies, survey.known = copies, known if known.any() else None
    return survey, dict(zip((row["ID"] for row in rows), points.tolist(), strict=True))
