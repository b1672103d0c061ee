import pytest

import mvrfast as mf
from mvrfast._support import cpus


@pytest.mark.parametrize(
    ("group", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, set()),
        ("0::/", {"cpu.max": "150000 100000"}, {2}),
        ("0::/job/step", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000"}, {1}),
        (
            "3:cpuset:/\n2:cpu,cpuacct:/docker/abc",
            {"cpu,cpuacct/cpu.cfs_quota_us": "300000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            {3},
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, set()),
        ("nonsense", {}, set()),
    ],
)
def test_quotas_of_control_groups(tmp_path, group, files, expected):
    named = {"proc/self/cgroup": group} | {f"sys/fs/cgroup/{x}": text for x, text in files.items()}
    for name, text in named.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert set(cpus.quotas(tmp_path)) == expected


def test_a_quota_limits_the_default_workers(monkeypatch):
    monkeypatch.setattr(cpus, "quotas", lambda root: (8, 1))
    assert mf.kernels.default_workers() == 1
