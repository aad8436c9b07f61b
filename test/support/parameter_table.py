"""Prints the table of parameters in docs/reference.md."""

import json

from csrukf_ros.inputs.configuration.settings import NodeSettings
from csrukf_ros.tracking.declaration import declarations


def parameter_table():
    rows = [("name", "default", "unit", "allowed", "live", "meaning"), ("---",) * 6]
    for name, declared, default in declarations(NodeSettings()):
        live = "yes" if declared.live else ""
        shown = f"`{name}`", f"`{json.dumps(default)}`"
        rows.append((*shown, declared.unit, declared.allowed, live, declared.description))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    print(parameter_table(), end="")
