import os
from pathlib import Path

import pytest

from support.browser import Tab, chromium

os.environ["OPENBLAS_NUM_THREADS"] = "1"


def pytest_collection_modifyitems(config, items):
    if os.environ.get("CSRUKF_TEST_OWN_INTERFACES_ONLY"):
        foreign = [item for item in items if item.get_closest_marker("foreign_interfaces")]
        items[:] = [item for item in items if item not in foreign]
        config.hook.pytest_deselected(items=foreign)


@pytest.fixture(scope="session")
def shared():
    """The folder of recordings and reference steps, which is not part of the project."""
    folder = Path(os.environ.get("CSRUKF_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "recordings").is_dir():
        pytest.skip("the shared recordings are not beside the checkout")
    return folder


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_tab(browser):
    """No script may fail in any tab that it opens."""
    tabs = []

    def opened(*arguments, **options):
        tabs.append(Tab(browser, *arguments, **options))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.page.context.close()
    assert [error for tab in tabs for error in tab.errors] == []
