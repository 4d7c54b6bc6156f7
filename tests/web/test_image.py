"""The container's start, and the images that deploy/ names."""

import re
import subprocess
import tomllib

import pytest

from tests.conftest import ROOT


@pytest.mark.parametrize(
    ("given", "run"),
    [
        ([], ["endpoint"]),
        (["--mapping", "a b.obda"], ["endpoint", "--mapping", "a b.obda"]),
        (["ontop", "materialize", "-o", "x"], ["materialize", "-o", "x"]),
        (["--version"], ["--version"]),
        (["serve", "--port", "1"], ["serve", "--port", "1"]),
    ],
)
def test_the_image_takes_the_arguments_of_ontop_s(tmp_path, given, run):
    (program := tmp_path / "ontolive").write_text("#!/bin/sh\nprintf '%s\\n' \"$@\"\n")
    program.chmod(0o755)
    command = ["/bin/sh", ROOT / "deploy" / "entrypoint.sh", *given]
    assert subprocess.check_output(command, env={"PATH": str(tmp_path)}, text=True).splitlines() == run


def test_every_image_has_a_tag_and_ours_is_this_version():
    texts = "".join(path.read_text() for path in (ROOT / "deploy").iterdir())
    images = {name: tag for name, _, tag in (i.partition(":") for i in re.findall(r"(?:image:|FROM) (\S+)", texts))}
    assert all(re.match(r"\d", tag) for tag in images.values())
    assert images["ontolive"] == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
