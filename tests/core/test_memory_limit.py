"""The memory limit follows the process's own limits and its cgroup."""

import os
import subprocess
import sys

import pytest

from tnet.core import limits

UNDER_ULIMIT = """
import resource, numpy as np, tnet
from tnet.core.limits import memory_limit
model = tnet.topologies.path((700, 1000, 1000), 1).random()
resource.setrlimit(resource.{kind}, (3 * 10**9, resource.getrlimit(resource.{kind})[1]))
before = memory_limit()
held = np.empty(10**9, np.uint8)
print(before, before - memory_limit())
try:
    model.to_dense()
except tnet.TnetError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux" or limits.memory_limit() < 1.5e9, reason="needs Linux and 3 GB")
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_job_beyond_ulimit_is_refused(kind):
    environment = {**os.environ, "TNET_MEMORY_GB": "", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", UNDER_ULIMIT.format(kind=kind)]
    numbers, refusal = subprocess.check_output(command, text=True, env=environment).splitlines()
    limit, drop = map(int, numbers.split())
    assert 1e9 < limit < 1.5e9 and drop == pytest.approx(0.5e9, rel=0.02)
    assert "needs 5.6 GB" in refusal and "model.at" in refusal


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"memory.max": 3000}, 3000),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 2000, "memory.max": 3000}, 2000),
        ("0::/a/b", {"a/b/memory.max": 1000, "a/memory.max": 2000, "c/memory.max": 5}, 1000),
        ("5:cpu:/c\n4:memory:/a/b\n0::/", {"memory/a/memory.limit_in_bytes": 2000, "c/memory.max": 5}, 2000),
        ("4:memory:/docker/hidden", {"memory/memory.limit_in_bytes": 3000}, 3000),
        ("4:cpu,memory:/a:b", {"cpu,memory/a:b/memory.limit_in_bytes": 3000}, 3000),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, None),
        ("0::/a", {"a/memory.max": "max"}, None),
    ],
)
def test_cgroups(groups, files, expected, tmp_path):
    files = {f"sys/fs/cgroup/{name}": size for name, size in files.items()} | {"proc/self/cgroup": groups}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert limits._machine_memory(tmp_path) == (expected or limits._machine_memory(tmp_path / "no cgroups"))


def test_windows_has_neither(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(os, "sysconf", raising=False)
        patch.delattr(limits, "resource", raising=False)
        patch.setattr(sys, "platform", "win32")
        found = limits._machine_memory(tmp_path), list(limits._room_under_ulimit())
    assert found == (16 * 10**9, [])
