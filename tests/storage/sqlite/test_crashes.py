import subprocess
import sys

from tests.crashes import power_cuts
from tests.kit import ROOT


def test_kills_while_sealing_and_upgrading_lose_no_committed_scan(tmp_path):
    # In a process of its own, since a fork of this one would copy the locks of other tests' threads.
    script = "import sys, pathlib, tests.crashes as c; print(c.kills(pathlib.Path(sys.argv[1]), 20)[0])"
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], cwd=ROOT, text=True).strip() == "0"


def test_a_power_cut_that_drops_or_tears_what_was_not_synced_loses_no_committed_scan(tmp_path):
    assert power_cuts(tmp_path, 40, commits=15) == (0, 40)


def test_the_simulated_power_cut_does_lose_what_is_not_synced(tmp_path):
    assert power_cuts(tmp_path, 8, commits=15, pragma="synchronous=NORMAL")[0] > 0
