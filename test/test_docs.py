import re
from pathlib import Path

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


def test_both_tables_of_what_has_been_run_are_the_same():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    table = page("nav2.md").partition("## What has been run")[2]
    assert "| not run |" in table
    assert table in readme


def test_the_python_example_runs(capsys):
    (example,) = blocks("python")
    exec(example)
    assert capsys.readouterr().out == "TRACKING 3.0 4.0\n"


def test_the_yaml_examples_are_valid(tmp_path):
    assert len(blocks("yaml")) >= 3
    for example in blocks("yaml"):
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
