"""Made-up exports of each program, all with the same values. Cells are parted by `|` here."""

import numpy as np

SAMPLES = ["a1", "a2", "b1", "b2"]
# Three features by four samples, with one gap.
VALUES = np.array(
    [[110.5, 120, 410, 420], [2100, np.nan, 2300, 2400], [31000, 32000, 33000, 34000]]
)


def tabs(*lines):
    return "".join(line.replace("|", "\t") + "\n" for line in lines)


def cells(values, gap):
    return "|".join(gap if np.isnan(value) else f"{value:g}" for value in values)


def each(pattern):
    return "|".join(pattern.format(name, n) for n, name in enumerate(SAMPLES, start=1))


def wide(header, rows, *more, gap="0"):
    """`{}` in a row stands for that feature's values. `more` are rows of a feature to drop."""
    lines = [row.replace("{}", cells(x, gap)) for row, x in zip(rows, VALUES, strict=True)]
    return tabs(header, *lines, *(row.replace("{}", "9|9|9|9") for row in more))


def long(header, row, *more):
    """`row` has the fields sample, group, feature (from 1) and value."""
    lines = [
        row.format(sample=sample, group=sample[0], feature=feature, value=f"{value:g}")
        for sample, values in zip(SAMPLES, VALUES.T, strict=True)
        for feature, value in enumerate(values, start=1)
        if not np.isnan(value)
    ]
    return tabs(header, *lines, *more)


def turned(row):
    pairs = zip(SAMPLES, VALUES.T, strict=True)
    return [row.format(sample, sample[0], cells(values, "")) for sample, values in pairs]


def rows(pattern):
    return [pattern.replace("#", str(k)) for k in (1, 2, 3)]


PROTEINS, GENES = rows("P#"), rows("G#")
# By name: the text, and the ids that it should give.
EXPORTS = {
    "MaxQuant sites": (
        wide(
            f"Proteins|Leading proteins|Protein|Gene names|Amino acid|Position|Localization prob|"
            f"Intensity|{each('Intensity {}')}|{each('Intensity {}___1')}|Reverse|id",
            rows("P#;Q#|P#|P#|G#|S|#0|0.#|7|{}|1|1|1|1||#"),
            "REV__P|REV__P|REV__P||T|1|1|7|{}|1|1|1|1|+|4",
        ),
        rows("P#_S#0"),
    ),
    "FragPipe TMT": (
        wide(
            f"Protein|Protein ID|Gene|set Spectral Count|set Intensity|{each('{}')}",
            rows("sp P#|P#|G#|3|500|{}"),
            "contam_K|K|K|3|500|{}",
        ),
        PROTEINS,
    ),
    "DIA-NN sites": (
        wide(
            f"Protein|Protein.Names|Gene.Names|Residue|Site|Sequence|{each('{}')}",
            rows("P#|N#|G#|Y|#|AYK|{}"),
            "cRAP-K|K|K|S|1|ASK|{}",
        ),
        rows("P#_Y#"),
    ),
    "DIA-NN report": (
        long(
            "Run|Protein.Group|Genes|PG.MaxLFQ|Stripped.Sequence|Precursor.Id|Q.Value|"
            "Global.PG.Q.Value|Precursor.Normalised",
            "{sample}|P{feature}|G{feature}|{value}|AK{feature}|AK{feature}2|0.001|0.001|5",
            "a1|P1|G1|110.5|CK|CK2|0.001|0.001|6",
            "a2|P2|G2|77|DK|DK2|0.02|0.001|5",
            "a2|P9|G9|77|EK|EK2|0.001|0.05|5",
            "a1|Cont_K|K|77|FK|FK2|0.001|0.001|5",
        ),
        PROTEINS,
    ),
    "Spectronaut pivot": (
        wide(
            f"PG.ProteinGroups|PG.Genes|{each('[{1}] {0}.raw.PG.NrOfPrecursorsIdentified')}|"
            f"{each('[{1}] {0}.raw.PG.Quantity')}",
            rows("P#|G#|#|1|1|1|{}"),
            gap="Filtered",
        ),
        PROTEINS,
    ),
    "Spectronaut pivot from R": (
        wide(
            f"PG.ProteinGroups|PG.Genes|{each('X.{1}..{0}.d.PG.Quantity')}",
            rows("P#|G#|{}"),
            gap="NaN",
        ),
        PROTEINS,
    ),
    "Spectronaut report": (
        long(
            "R.Condition|R.FileName|PG.ProteinGroups|PG.Genes|PG.Quantity|EG.PrecursorId|EG.Qvalue",
            "{group}|{sample}|P{feature}|G{feature}|{value}|_AK{feature}_.2|1E-05",
            "a|a2|P2|G2|77|_DK_.2|0.5",
        ).replace("110.5", "110,5"),
        PROTEINS,
    ),
    "Proteome Discoverer": (
        wide(
            f"Checked|Master|Accession|Description|Contaminant|# Unique Peptides|"
            f"Abundance Ratio: (b) / (a)|{each('Abundance: F{1}: Sample, {0}')}|"
            f"{each('Abundances Count: F{1}: Sample, {0}')}",
            rows("False|Master Protein|P#|Kinase OS=Mouse GN=G# PE=1|False|#|2|{}|1|1|1|1"),
            "False|Master Protein|K|Keratin|True|1|2|{}|1|1|1|1",
            "False|Master Protein Candidate|Q|Kinase|False|1|2|{}|1|1|1|1",
            gap="",
        ),
        PROTEINS,
    ),
    "MSstats": (
        long(
            "ProteinName|PeptideSequence|PrecursorCharge|FragmentIon|ProductCharge|"
            "IsotopeLabelType|Condition|BioReplicate|Run|Intensity",
            "P{feature}|AK|2|NA|NA|L|{group}|{sample}|{sample}|{value}",
            "P1|AK|2|NA|NA|L|a|a1|a1|3",
        ),
        rows("P#_AK_2"),
    ),
    "mzTab": (
        tabs(
            "MTD|mzTab-version|1.0.0",
            *each("MTD@ms_run[{1}]-location@file:///data/{0}.mzML").split("|"),
            *each("MTD@assay[{1}]-ms_run_ref@ms_run[{1}]").split("|"),
            "MTD|study_variable[1]-assay_refs|assay[1], assay[2]",
            "MTD|study_variable[1]-description|a",
            "MTD|study_variable[2]-assay_refs|assay[3], assay[4]",
            "MTD|study_variable[2]-description|b",
        ).replace("@", "\t")
        + wide(
            f"PRH|accession|{each('protein_abundance_assay[{1}]')}|"
            "protein_abundance_study_variable[1]|protein_abundance_stdev_study_variable[1]",
            rows("PRT|P#|{}|5|5"),
            "PRT|DECOY_P|{}|5|5",
            gap="null",
        ),
        PROTEINS,
    ),
    "Olink long": (
        long(
            "SampleID|OlinkID|UniProt|Assay|Assay_Type|Treatment|NPX",
            "{sample}|OID{feature}|P{feature}|G{feature}|assay|{group}|{value}",
            "CONTROL_SAMPLE_1|OID1|P1|G1|assay||0",
            "a1|OID9|EXT|Ext|ext_ctrl|a|0",
        ),
        rows("OID#"),
    ),
    "Olink wide": (
        tabs(
            "Project|Olink NPX Manager",
            "NPX data",
            "Assay|G1|G2|G3|Plate ID",
            "Uniprot ID|P1|P2|P3|",
            "OlinkID|OID1|OID2|OID3|",
            *turned("{0}|{2}|plate"),
            "LOD|1|1|1|",
        ),
        rows("OID#"),
    ),
    "SomaScan": (
        tabs(
            "^HEADER",
            "!Version|1.2",
            "^TABLE_BEGIN",
            "|||SeqId|1-1|2-1|3-1|9-9",
            "|||EntrezGeneSymbol|G1|G2|G3|",
            "|||Type|Protein|Protein|Protein|Spuriomer",
            "SampleId|SampleType|SampleGroup|||||",
            *turned("{0}|Sample|{1}||{2}|5"),
            "170261|Calibrator|||1|1|1|1",
        ),
        rows("#-1"),
    ),
    "MetaboAnalyst in rows": (tabs("Subject|Label|P1|P2|P3", *turned("{0}|{1}|{2}")), PROTEINS),
    "MetaboAnalyst in columns": (
        wide(f"Sample|{each('{}')}\nLabel|0|0|1|1", rows("P#|{}"), gap=""),
        PROTEINS,
    ),
    "XCMS": (
        wide(
            f"name|fold|tstat|pvalue|mzmed|mzmin|mzmax|rtmed|rtmin|rtmax|npeaks|a|b|{each('{}')}|"
            "isotopes|pcgroup",
            rows("M#T5|2|3|0.1|#.1|#.0|#.2|5|4|6|4|2|2|{}|[M]+|#"),
        ),
        rows("M#T5"),
    ),
    "MZmine 2": (
        wide(
            f"row ID|row m/z|row retention time|{each('{}.mzML Peak area')}|",
            rows("#|#00.1|#.5|{}|"),
        ),
        rows("#"),
    ),
    "MZmine 3": (
        wide(
            f"id|area|mz|rt|{each('datafile:{}.mzML:area')}|{each('datafile:{}.mzML:height')}",
            rows("#|7|#00.1|#.5|{}|1|1|1|1"),
            gap="",
        ),
        rows("#"),
    ),
    "featureCounts": (
        wide(
            "# Program:featureCounts v2.0.1\n"
            f"Geneid|Chr|Start|End|Strand|Length|gene_name|{each('{}')}",
            rows("P#|1;1|1;5|3;9|+;+|8|G#|{}"),
            gap="NA",
        ),
        PROTEINS,
    ),
}
