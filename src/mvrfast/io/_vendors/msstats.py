"""The long formats of MSstats and MSstatsTMT."""

from mvrfast.io._long_layout import Flag, Headings, LongLayout, Quantity
from mvrfast.io._vendors.common import CONTAMINANTS, DECOYS

_ION = ("PrecursorCharge", "Charge", "FragmentIon", "ProductCharge")


def long_layout(headings: Headings) -> LongLayout | None:
    protein, run = headings.first("ProteinName", "Protein"), headings.first("originalRUN", "Run")
    condition = headings.first("Condition", "GROUP")
    if protein is None or run is None or condition is None:
        return None
    summaries = headings.all("LogIntensities") or headings.all("Abundance")
    peptide = headings.first("PeptideSequence", "PeptideModifiedSequence")
    if peptide and headings.first("Intensity"):
        ids = (protein, peptide, *headings.all(*_ION))
        quantities = [Quantity(name, ids, "ion") for name in headings.all("Intensity")]
    elif summaries:
        quantities = [Quantity(summaries[0], (protein,), "protein")]
    else:
        return None
    flagged = [
        Flag("Contaminant", protein, CONTAMINANTS),
        Flag("Reverse", protein, DECOYS),
        Flag("heavy standard", headings.first("IsotopeLabelType"), ("H", "heavy")),
    ]
    channel = headings.all("Channel")
    # The fractions of one mixture are one sample.
    mixture = headings.all("Mixture", "TechRepMixture") if channel else ()
    subject = headings.first("BioReplicate", "SUBJECT")
    return LongLayout(
        "MSstats",
        quantities,
        sample=(*(mixture or (run,)), *channel),
        flagged=flagged,
        described=(protein,),
        of_samples={"Condition": condition, "BioReplicate": subject}
        | {name: headings.first(name) for name in ("Mixture", "Fraction")[: 2 - bool(channel)]},
        controls=("Condition", ("Norm", "Empty")) if channel else None,
        repeats="highest",
        zeros_missing=quantities[0].level == "ion",
    )
