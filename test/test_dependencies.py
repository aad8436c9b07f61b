from importlib.metadata import version

import pytest

from csrukf_ros import dependencies
from csrukf_ros.cli import main
from support.commands import csrukf


@pytest.fixture
def installed(tmp_path, monkeypatch):
    def install(package, release):
        folder = tmp_path / f"{package}-{release}.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Name: {package}\nVersion: {release}\n")
        monkeypatch.syspath_prepend(tmp_path)
        assert version(package) == release

    return install


@pytest.mark.parametrize(
    ("package", "release", "floor"),
    [
        ("osqp", "1.0.5", "1.1.0"),
        ("transforms3d", "0.3.1", "0.4.2"),
        ("rosbags", "0.10.11", "0.11.9"),
    ],
)
def test_an_old_package_is_named_in_one_line(installed, tmp_path, capsys, package, release, floor):
    installed(package, release)
    assert csrukf("simulate", "--format", "mcap", "--out", tmp_path / "drive") == 1
    assert capsys.readouterr().err == (
        f"csrukf: error: {package} {release} is too old: pip install '{package}>={floor}'\n"
    )


@pytest.mark.parametrize(("package", "release"), [("rosbags", "0.9.0"), ("osqp", "1.10rc1")])
def test_an_unused_package_or_a_new_one_does_no_harm(installed, tmp_path, package, release):
    installed(package, release)
    assert csrukf("simulate", "--duration", 1, "--out", tmp_path / "drive") == 0


def test_every_floor_is_checked_somewhere():
    checked = {*main.CORE_PACKAGES, *main.FILE_PACKAGES, "aiohttp", "rosbags", "pyserial"}
    assert set(dependencies.floors()) == checked
