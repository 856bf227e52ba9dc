"""The files of calculations, as their programs lay them out. A run is a list of steps, each an ASE Atoms."""

import numpy as np
from ase import Atoms
from ase.units import Bohr, Ry

ENERGIES = (-10.25, -11.5, -12.75)


def steps(count=3):
    """Chiral, triclinic and all different. The second and later are scaled, so that the volume tells which was read."""
    cell = np.array([[4.1, 0, 0], [-1.2, 5.1, 0], [0.4, -0.9, 6.2]])
    places = np.array([[0.1, 0.8, 0.9], [0.6, 0.7, 0.5], [0.6, 0.3, 0.05], [0.2, 0.2, 0.4]])
    shift = np.array([[0.1, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0]])
    return [
        Atoms("O2SiZr", cell=cell * (1 + k / 10), scaled_positions=places + k * shift, pbc=True) for k in range(count)
    ]


def rows(array, before="", after=""):
    labels = [""] * len(array) if isinstance(before, str) else before
    start = before if isinstance(before, str) else ""
    lines = (" ".join(f"{x:14.9f}" for x in row) for row in array)
    return "".join(f"{start}{label} {line}{after}\n" for label, line in zip(labels, lines, strict=True))


def aims(atoms):
    lines = rows(atoms.positions, "atom").splitlines()
    return rows(atoms.cell, "lattice_vector") + "".join(f"{x} {y}\n" for x, y in zip(lines, atoms.symbols, strict=True))


def work(atoms, kilobars):
    return kilobars * atoms.cell.volume / 1602.176634


def aims_output(run, kilobars=0):
    first, *_ = run
    text = (
        f"  Invoking FHI-aims ...\n  | Number of atoms : {len(first)}\n  | Number of spin channels : 1\n"
        + f"  external_pressure {kilobars / 1602.176634}\n" * bool(kilobars)
        + f"  Geometry relaxation: BFGS\n{aims(first)}  | Unit cell:\n{rows(first.cell, '  |')}"
        "  Atomic structure:\n  |  Atom  x [A]  y [A]  z [A]\n"
        + rows(first.positions, [f"  | {k}: Species {x}" for k, x in enumerate(first.symbols, start=1)])
        + "  The structure contains 4 atoms, and a total of 70.000 electrons.\n"
        "  | Number of Kohn-Sham states (occupied + empty): 40\n"
    )
    for k, (atoms, energy) in enumerate(zip(run, ENERGIES, strict=True)):
        if k:
            text += f"  Updated atomic structure:\n   x [A]  y [A]  z [A]\n{aims(atoms)}\n"
        text += (
            f"  Begin self-consistency loop: {'Re-initialization' if k else 'Initialization'}.\n"
            "  Begin self-consistency iteration #    1\n  Self-consistency cycle converged.\n"
            f"  | Total energy uncorrected      :  {energy:.8E} eV\n"
            f"  | Total energy corrected        :  {energy:.8E} eV\n"
            f"  | Electronic free energy        :  {energy:.8E} eV\n"
            "  Geometry optimization: Attempting to predict improved coordinates.\n"
        )
    return text + f"  Final atomic structure:\n   x [A]  y [A]  z [A]\n{aims(run[-1])}\n  Have a nice day.\n"


def castep(atoms):
    return (
        f"%BLOCK LATTICE_CART\n{rows(atoms.cell)}%ENDBLOCK LATTICE_CART\n\n"
        f"%BLOCK POSITIONS_FRAC\n{rows(atoms.get_scaled_positions(), list(atoms.symbols))}%ENDBLOCK POSITIONS_FRAC\n"
    )


def castep_cell(atoms):
    return f"   Real Lattice(A)     Reciprocal Lattice(1/A)\n{rows(atoms.cell, '', ' 0 0 0')} \n"


def castep_atoms(atoms):
    table = rows(atoms.get_scaled_positions(), [f"  x  {x} 1" for x in atoms.symbols], "  x")
    heading = "  x  Element  Atom  Fractional coordinates of atoms  x\n  x  Number  u  v  w  x\n  x------x\n"
    return f"  xxxxxxxx\n{heading}{table}  xxxxxxxx\n \n"


def castep_output(run, kilobars=0):
    text = (
        f" |      CCC   AA    SSS  TTTTT  EEEEE  PPPP        |\n{castep_cell(run[0])}{castep_atoms(run[0])}"
        f"   External pressure/stress (GPa)\n {kilobars / 10} 0.0 0.0\n {kilobars / 10} 0.0\n {kilobars / 10}\n"
    )
    for k, (atoms, energy) in enumerate(zip(run, ENERGIES, strict=True)):
        enthalpy = f"{energy + work(atoms, kilobars):.8E} eV"
        text += (castep_cell(atoms) + castep_atoms(atoms)) * bool(k) + f"Final energy =  {energy}     eV\n"
        text += f" LBFGS: finished iteration     {k} with enthalpy= {enthalpy}\n"
    return f"{text}{castep_cell(atoms)}{castep_atoms(atoms)} LBFGS: Final Enthalpy  = {enthalpy}\nTotal time  = 1 s\n"


def pw_cards(atoms):
    return (
        f"CELL_PARAMETERS (angstrom)\n{rows(atoms.cell)}\n"
        f"ATOMIC_POSITIONS (crystal)\n{rows(atoms.get_scaled_positions(), list(atoms.symbols))}"
    )


def pw_input(atoms):
    return (
        f"&CONTROL\n outdir='./tmp/'\n/\n&SYSTEM\n ibrav=0, nat={len(atoms)}, ntyp=3\n/\n"
        f"{pw_cards(atoms)}K_POINTS gamma\n"
    )


def pw_output(run, kilobars=0):
    first, *_ = run
    alat = first.cell.lengths()[0]
    sites = [f" {k} {x} tau( {k}) = (" for k, x in enumerate(first.symbols, start=1)]
    text = (
        f"\n     Program PWSCF v.7.2 starts on  1Jan2026\n     number of atoms/cell      = {len(first)}\n"
        f"     celldm(1)= {alat / Bohr:.9f}  celldm(2)=   0.000000\n"
        "     crystal axes: (cart. coord. in units of alat)\n"
        + rows(first.cell / alat, [f" a({k}) = (" for k in (1, 2, 3)], " )")
        + "\n     site n.     atom                  positions (alat units)\n"
        + rows(first.positions / alat, sites, " )")
    )
    for k, (atoms, energy) in enumerate(zip(run, ENERGIES, strict=True)):
        text += (
            f"\n{pw_cards(atoms)}" * bool(k) + f"     total energy = 1.0 Ry\n!    total energy = {energy / Ry:.9f} Ry\n"
        )
        kind = "Final enthalpy" if atoms is run[-1] else "enthalpy  new"
        text += f"     {kind} = {(energy + work(atoms, kilobars)) / Ry:.9f} Ry\n"
    return text + f"Begin final coordinates\n\n{pw_cards(run[-1])}End final coordinates\n\n   JOB DONE.\n"


def vasprun(run, kilobars=0):
    def structure(atoms, name=""):
        basis, positions = rows(atoms.cell, "<v>", "</v>"), rows(atoms.get_scaled_positions(), "<v>", "</v>")
        return (
            f'<structure{name}>\n<crystal><varray name="basis" >\n{basis}</varray></crystal>\n'
            f'<varray name="positions" >\n{positions}</varray>\n</structure>\n'
        )

    def energies(free, zero):
        return f'<energy>\n<i name="e_fr_energy"> {free} </i>\n<i name="e_0_energy"> {zero} </i>\n</energy>\n'

    species = "".join(f"<rc><c>{x:2}</c><c>1</c></rc>\n" for x in run[0].symbols)
    text = (
        f'<?xml version="1.0"?>\n<modeling>\n<parameters><i name="PSTRESS"> {kilobars}</i></parameters>\n'
        f'<atominfo><array name="atoms" ><set>\n{species}</set></array></atominfo>\n'
    ) + structure(run[0], ' name="initialpos" ')
    for atoms, energy in zip(run, ENERGIES, strict=True):
        text += f"<calculation>\n<scstep>{energies(5, 7)}</scstep>\n<scstep>{energies(energy - 1, energy)}</scstep>\n"
        text += f"{structure(atoms)}{energies(energy - 1 + work(atoms, kilobars), 0)}</calculation>\n"
    return text + structure(run[-1], ' name="finalpos" ') + "</modeling>\n"


def outcar(run, kilobars=0, old=False):
    """Up to version 5.2, a step's energy comes first."""
    potentials = "".join(f" POTCAR:    PAW_PBE {x} 08Apr2002\n" for x in ("O", "Si", "Zr_sv"))
    text = f" vasp.6.4.2 20Jul23 (build Nov 1 2023) complex\n{potentials * 2}   ions per type =   2   1   1\n"
    text += f"   PSTRESS={kilobars:7.1f} pullay stress\n"
    for atoms, energy in zip(run, ENERGIES, strict=True):
        structure = (
            f"  direct lattice vectors   reciprocal lattice vectors\n{rows(atoms.cell, '', ' 0 0 0')}"
            f" POSITION                 TOTAL-FORCE (eV/Angst)\n ---\n{rows(atoms.positions, '', ' 0 0 0')} ---\n"
        )
        energies = (
            f"  FREE ENERGIE OF THE ION-ELECTRON SYSTEM (eV)\n  ---\n  free  energy   TOTEN  = {energy - 1} eV\n\n"
            f"  energy  without entropy= {energy + 1}  energy(sigma->0) = {energy}\n\n"
        )
        text += "--- Iteration 1( 1) ---\n  energy without entropy = 5.0  energy(sigma->0) = 7.0\n"
        text += energies + structure if old else structure + energies
    return text + " General timing and accounting informations for this job:\n"


def xdatcar(run, one_cell=False):
    return "".join(
        f"unknown system\n  1\n{rows(atoms.cell)} O Si Zr\n 2 1 1\n" * (k == 1 or not one_cell)
        + f"Direct configuration= {k:5}\n{rows(atoms.get_scaled_positions())}"
        for k, atoms in enumerate(run, start=1)
    )
