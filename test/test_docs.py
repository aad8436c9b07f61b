import re
from pathlib import Path
from textwrap import dedent

import pytest
import yaml

from csrukf_ros.cli.main import main
from csrukf_ros.inputs.configuration.loading import configure
from csrukf_ros.inputs.configuration.parameter_file import read_parameters
from csrukf_ros.inputs.configuration.settings import PRESETS
from csrukf_ros.simulation.scenarios import SCENARIOS
from support.parameter_table import parameter_table

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(language):
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES)
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_parameter_reference_is_in_step_with_the_code():
    advice = "paste in the output of: scripts/run python test/support/parameter_table.py"
    assert f"\n\n{parameter_table()}\n" in page("reference.md"), advice


def test_every_preset_and_scenario_is_listed():
    assert [name for name in PRESETS if f"`{name}`" not in page("drivers.md")] == []
    assert [name for name in SCENARIOS if f"`{name}`" not in page("bags.md")] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\(([^):#]*)(?:#([^)]+))?\)", path.read_text(encoding="utf-8"))
    for file, section in links:
        target = path.parent / file if file else path
        assert target.exists(), file
        assert not section or section in sections(target), f"{file}#{section}"


def sections(path):
    headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_table_of_what_has_been_run_stands_once():
    pages = [path.name for path in PAGES if "| not run |" in path.read_text(encoding="utf-8")]
    assert pages == ["README.md"]


def test_pip_is_run_only_in_a_virtual_environment():
    """Debian and Ubuntu refuse it elsewhere."""
    installing = [block for block in blocks("bash") if "pip install" in block]
    assert len(installing) == 2
    for block in installing:
        assert re.search(r"-m venv .*bin/activate.*pip install", block, re.DOTALL)


def test_the_trackers_example_runs(capsys):
    (example,) = (block for block in blocks("python") if "notebook" not in block)
    exec(example)
    assert capsys.readouterr().out == "TRACKING 3.0 4.0\n"


def test_the_notebooks_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command, example = re.findall(r"```\w+\n(.*?)```", page("notebooks.md"), re.DOTALL)
    assert main(command.split()[1:]) == 0
    exec(example, {})
    printed = capsys.readouterr().out
    assert "2400 ranges to 6 anchors" in printed
    before, after = map(float, re.search(r"RMSE from (\S+) to (\S+) m", printed).groups())
    assert after < min(0.04, before / 2)
    assert len(configure(read_parameters(tmp_path / "out/site.yaml"), pytest.fail).anchors) == 6


def test_the_yaml_examples_are_valid(tmp_path):
    assert len(blocks("yaml")) >= 3
    for example in blocks("yaml"):
        example = dedent(example)
        if "ros__parameters" not in example:
            example = "csrukf:\n  ros__parameters:\n" + re.sub("(?m)^", "    ", example)
        (tmp_path / "example.yaml").write_text(example, encoding="utf-8")
        assert configure(read_parameters(tmp_path / "example.yaml"), pytest.fail)


@pytest.mark.parametrize(("file", "scenario"), [("uwb", "room"), ("building", "building")])
def test_the_example_configurations_are_the_simulated_sites(file, scenario):
    values = read_parameters(ROOT / f"config/{file}.yaml")
    assert configure(values, pytest.fail).anchors == SCENARIOS[scenario].world.anchors


def test_the_version_is_one_and_the_same(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    version = capsys.readouterr().out.removeprefix("csrukf ").strip()
    assert f"<version>{version}</version>" in (ROOT / "package.xml").read_text()
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == version
