"""The wheel, and the package on a cluster."""

import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from distributed import Client

ROOT = Path(__file__).parents[3]


def test_auditwheel_accepts_the_wheels_tag():
    tag = re.search(r"manylinux_2_(\d+)_\w+", metadata.distribution("linkq").read_text("WHEEL"))
    wheel = next((ROOT / "target/wheels").glob(f"*{tag[0]}.whl"))
    shown = subprocess.run(
        [sys.executable, "-m", "auditwheel", "show", wheel], capture_output=True, text=True, check=True
    )
    assert re.search(r'tag:\s+"manylinux_2_(\d+)_', shown.stdout)[1] == tag[1]


def test_the_walk_through_of_a_sweep_runs_on_a_dask_cluster():
    page = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/walk-sweep.md").read_text(), re.S)[1], page)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        assert page["sweep"](client.get_executor()).equals(page["table"])
    assert page["best"].queue != "pfifo limit 1000"
