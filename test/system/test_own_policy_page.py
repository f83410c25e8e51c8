import os
import re
import sys
from pathlib import Path

from support.processes import running
from support.shared import REFERENCE, ROOT, needs_reference


@needs_reference
def test_the_steps_lead_from_three_csvs_to_a_swapped_policy(tmp_path):
    page = (ROOT / "docs" / "own-policy.md").read_text()
    script = "".join(re.findall(r"```bash\n(.*?)```", page, re.DOTALL))
    script = re.sub(r"(.*)# exit status (\d)", r"\1 && exit 9 || test $? = \2", script)
    (tmp_path / "walking").symlink_to(REFERENCE / "walking")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    log, environment = tmp_path / "log", {**os.environ, "PATH": path}
    with running(["bash", "-ec", script], log, cwd=tmp_path, env=environment) as shell:
        assert shell.wait(900) == 0
    before, after = map(float, re.findall(r"guarded +\d+ \(([\d.]+)%", log.read_text()))
    assert before > 5 and after < 0.05 * before
    assert "dropout" not in log.read_text().replace("with no dropouts", "")
    assert "played from 60 s on version 2" in log.read_text()
