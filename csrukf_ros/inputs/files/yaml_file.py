"""YAML files as trees of text, with limits on their size."""

from pathlib import Path

import yaml

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.files.limits import MAX_YAML_CHARACTERS, MAX_YAML_NESTING, MAX_YAML_VALUES
from csrukf_ros.inputs.files.text import read_text


def yaml_text(path: Path) -> str:
    return read_text(path, MAX_YAML_CHARACTERS).rstrip("\x1a").replace("\u00a0", " ")


def compose(path: Path) -> yaml.Node | None:
    text = yaml_text(path)
    try:
        _check_expansion(path, text)
        return yaml.compose(text, yaml.BaseLoader)  # type: ignore[no-any-return]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise CsrukfError(f"{path}, line {line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise CsrukfError(f"{path}: this is not YAML text: {str(error).splitlines()[0]}") from None


def _check_expansion(path: Path, text: str) -> None:
    """From the parser's events, before any tree is built or walked."""
    count = 0
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, yaml.BaseLoader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                count += MAX_YAML_VALUES + 1  # it holds itself, so it has no end
            else:
                count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        else:
            count += 1
        if count > MAX_YAML_VALUES or len(opened) > MAX_YAML_NESTING:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise CsrukfError(
                f"{path}, line {line}: the limits are {MAX_YAML_VALUES:,} values, "
                f"with every alias written out, and {MAX_YAML_NESTING} levels"
            )
