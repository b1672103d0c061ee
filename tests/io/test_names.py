import pytest

import mvrfast as mf


def join(load, headings, names, header="sample,group"):
    matrix = "\t".join(["id", *headings]) + "\nx\t" + "\t".join(map(str, range(len(headings))))
    table = load(matrix, "\n".join([header, *(f"{name},g{i}" for i, name in enumerate(names))]))
    return {name: headings[int(at)] for name, at in zip(table.samples, table.X[:, 0], strict=True)}


@pytest.mark.parametrize(
    ("headings", "names"),
    [
        (["Ctl 1", "CTL\xa0 2"], ["ctl 1", " ctl 2"]),
        (["a", "A"], ["a", "A"]),
        (["ctl_1", "ctl_2"], ["ctl 1", "ctl 2"]),
        (["D:\\raw\\s1.raw", "data/s11.mzML"], ["s1", "s11"]),
        (["s1", "s2"], ["/data/s1.sorted.bam", "/data/s2.sorted.bam"]),
        (["X1.ctl", "drug.2h."], ["1-ctl", "drug(2h)"]),
        (["Area s1", "Area s1 b"], ["s1", "s1 b"]),
        (["s1_norm", "s10_norm"], ["s1", "s10"]),
        (["s1", "s2"], ["Intensity s1", "Intensity s2"]),
        (["0412_ctl_A1.raw", "0413_drug_B7.raw"], ["ctl", "drug"]),
    ],
)
def test_unique_matches_are_forgiven(load, headings, names):
    expected = {name.strip(): heading for name, heading in zip(names, headings, strict=True)}
    assert join(load, headings[::-1], names) == expected


@pytest.mark.parametrize(
    ("headings", "names", "message"),
    [
        (["ab", "AB"], ["Ab"], "lacks: 'Ab'"),
        (["CD4-_1", "b"], ["CD4+_1", "b"], r"is 'CD4\+_1' meant to be 'CD4-_1'"),
        (["old_s1", "s2"], ["s1", "s2"], "is 's1' meant to be 'old_s1'"),
        (["s10", "s2"], ["s1", "s2"], "lacks: 's1'"),
        (["a/s1.raw", "b/s1.raw"], ["s1"], "several sets"),
        (["s1", "s1", "s2"], ["s1", "s2"], "more than one column"),
        (["ctl_1", "drug_2"], ["1", "2"], "lacks"),
    ],
)
def test_doubtful_matches_are_refused(load, headings, names, message):
    with pytest.raises(mf.InputError, match=message):
        join(load, headings, names)


def test_the_group_column(load):
    matrix = "id,a,b\nx,1,2\n"
    sheet = "Run,Label,Condition,Time\n1,b,ko,2\n2,a,wt,1\n"
    table = load(matrix, sheet)
    assert (table.groups, table.annotations["Time"]) == (["wt", "ko"], ["1", "2"])
    assert load(matrix, sheet, group_column="time").groups == ["1", "2"]
    with pytest.raises(mf.InputError, match="choices are 'Run', 'Condition', 'Time'"):
        load(matrix, sheet, group_column="dose")
    with pytest.raises(mf.InputError, match="choose the group column from"):
        load(matrix, sheet.replace("Time", "Treatment"))


@pytest.mark.parametrize(
    ("sheet", "outcome"),
    [
        (",Mouse,group\n1,2,b\n2,1,a\n", ["a", "b"]),
        ("order,Sample name,group\n1,2,b\n2,1,a\n", ["a", "b"]),
        ("1,control\n2,treatment\n", ["control", "treatment"]),
        ("sample,treatment\n1,control\n2,treatment\n", ["control", "treatment"]),
        ("Treatment,drug X\nsample,group\n2,b\n1,a\n", ["a", "b"]),
        ("No,Mouse,group\n1,2,b\n2,1,a\n", "'No', 'Mouse' all name samples"),
        ("sample,group,order\nS2,b,1\nS1,a,2\n", "lacks: 'S2', 'S1'"),
        ("Sample name,group,partner\n1,a,2\nx2,b,1\n_,b,\n", "lacks: '_'"),
    ],
)
def test_no_other_column_passes_for_the_names(load, sheet, outcome):
    matrix = "id,1,2\nx,1.5,2.5\n"
    if isinstance(outcome, list):
        assert load(matrix, sheet).groups == outcome
    else:
        with pytest.raises(mf.InputError, match=outcome):
            load(matrix, sheet)
