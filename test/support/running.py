"""`csrukf live` or `view` in a process of its own, as a user starts it."""

import json
import re
import signal
import subprocess
import sys
import time
from threading import Thread

PATIENCE = 60  # s
OWN = sys.executable, "-m", "csrukf_ros.cli"


def until(condition, explain=lambda: ""):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.02)
    return result


class Running:
    """`poses` are its JSON lines, and `said` is all else that it prints."""

    def __init__(self, folder, *arguments, program=OWN):
        subcommand, *rest = map(str, arguments)
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            [*program, subcommand, "--no-browser", "--port", "0", *rest],
            cwd=folder, stdin=pipe, stdout=pipe, stderr=pipe, text=True,
        )  # fmt: skip
        self.poses, self.said = [], ""
        streams = self.process.stdout, self.process.stderr
        self._readers = [Thread(target=self._read, args=[each]) for each in streams]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.wait()

    @property
    def address(self):
        return self.until(lambda: re.search(r"page: (\S+)\n", self.said))[1]

    def until(self, condition):
        return until(condition, lambda: self.said)

    def write(self, lines):
        self.process.stdin.write("".join(f"{line}\n" for line in lines))
        self.process.stdin.flush()

    def stop(self):
        """As with Ctrl-C."""
        self.process.send_signal(signal.SIGINT)
        return self.wait()

    def wait(self):
        """Its exit status, once its input has ended."""
        self.process.stdin.close()
        status = self.process.wait(PATIENCE)
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in self.said, self.said
        return status

    def _read(self, stream):
        with stream:
            for line in stream:
                if line.startswith("{"):
                    self.poses.append(json.loads(line))
                else:
                    self.said += line
