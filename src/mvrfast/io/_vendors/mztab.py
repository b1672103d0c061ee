"""mzTab 1.0 and mzTab-M: the abundances of proteins, else of peptides or small molecules."""

import re

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast.io._grid import Grid
from mvrfast.io._source import Body, ReadSettings, Source
from mvrfast.io._vendors.common import by_prefix, matching, short_names, starting, with_quantities

# The mark of each section's header, and that of its rows.
_SECTIONS = {"PRH": "PRT", "PEH": "PEP", "SMH": "SML"}
_ABUNDANCE = r"(?:protein_|peptide_|smallmolecule_)?abundance_({}\[\d+\])"


def read(grid: Grid, options: ReadSettings) -> Source | None:
    if grid.row(0, 1)[0] not in ("MTD", "COM"):
        return None
    keys = np.array([key.strip()[:4] for key in grid.column(0, range(len(grid)))])
    about = dict(grid.row(row, 3)[1:] for row in np.flatnonzero(keys == "MTD").tolist())
    if not about:
        return None
    for mark, row_mark in _SECTIONS.items():
        headers, rows = np.flatnonzero(keys == mark), np.flatnonzero(keys == row_mark)
        if not len(headers) or not len(rows):
            continue
        body = Body.under(grid, int(headers[0]), rows, options)
        found = {
            x: matching(body.headings, _ABUNDANCE.format(x)) for x in ("assay", "study_variable")
        }
        if any(found.values()) and not (source := _section(body, found, about)).doubt:
            return source
    raise InputError(
        f"{grid.path} is an mzTab file without abundances by assay or study variable; export it "
        "with quantification, in version 1.0 or later"
    )


def _section(body: Body, found: dict[str, dict[int, str]], about: dict[str, str]) -> Source:
    body.zeros_missing = True
    body.ids = body.known(("SML_ID", "identifier", "accession"))[:1] or [1]
    if (names := body.find("chemical_name")) is not None:
        body.genes = lambda: [name * (name != "null") for name in body.texts(names)]
    body.described = body.known(
        ("description", "database_identifier", "chemical_formula", "species")
    )
    if parts := body.known(["sequence"]):
        parts += body.known(("modifications", "charge"))
        body.described = body.ids + body.described
        body.name_by(parts, "_")
    flagged = by_prefix(body, body.find("accession"))
    for at, heading in enumerate(body.headings):
        if "decoy" in heading.lower():
            flagged["Decoy"] = starting(body, at, "1")
    # OpenMS lists each member of a group again.
    flagged["member of a group"] = starting(
        body, body.find("opt_global_result_type"), "protein_details"
    )

    quantities = {"assay": _assay_names(found["assay"], about)}
    titles = {at: _title(name, about) for at, name in found["study_variable"].items()}
    distinct = len(set(titles.values())) == len(titles)
    quantities["study variable"] = titles if distinct else found["study_variable"]
    source = with_quantities("mzTab", body, quantities, flagged)
    source.aliases = found["assay"] | found["study_variable"]
    groups = {
        assay: _title(key.partition("-")[0], about)
        for key, assays in about.items()
        if re.fullmatch(r"study_variable\[\d+\]-assay_refs", key)
        for assay in re.findall(r"assay\[\d+\]", assays)
    }
    if groups:
        source.annotations["study variable"] = {
            at: groups.get(assay, "") for at, assay in found["assay"].items()
        }
    return source


def _title(variable: str, about: dict[str, str]) -> str:
    title = about.get(variable) or about.get(f"{variable}-description") or variable
    return variable if title == "no description given" else title


def _assay_names(assays: dict[int, str], about: dict[str, str]) -> dict[int, str]:
    """Their own names or their files', where those tell them apart."""
    runs = {at: about.get(f"{assay}-ms_run_ref") for at, assay in assays.items()}
    files = short_names({at: about.get(f"{run}-location", "") for at, run in runs.items()})
    for names in ({at: about.get(assay, "") for at, assay in assays.items()}, files):
        if len(set(names.values()) - {"", "null"}) == len(assays):
            return names
    return assays
