"""The lines that kits print, and a DWM1001 on a pseudo-terminal, as its maker describes it."""

import json
import math
import os
import select
import time
import tty
from itertools import cycle
from random import Random
from threading import Event, Thread

from csrukf_ros.simulation.drive import Simulation
from csrukf_ros.simulation.scenarios import SCENARIOS

BANNER = "\r\n DWM1001 TWR Real Time Location System\r\n\r\n Copyright :  2016-2019\r\n\r\ndwm> "


def lec(heard):
    anchors = (
        f",AN{index},{name},{x:.2f},{y:.2f},{z:.2f},{r:.2f}"
        for index, (name, (x, y, z), r) in enumerate(heard)
    )
    return f"DIST,{len(heard)}" + "".join(anchors)


def les(heard):
    return " ".join(f"{name}[{x:.2f},{y:.2f},{z:.2f}]={r:.2f}" for name, (x, y, z), r in heard)


def json_line(heard):
    return json.dumps({"links": [{"A": name, "R": f"{r:.2f}"} for name, _, r in heard]})


def dwm3001_round(ranges):
    """Here and below, a range for each anchor from 0, in metres. None or zero is a time-out."""
    results = (f'"SUCCESS", distance[cm]={r * 100:.0f}' if r else '"RX_TIMEOUT"' for r in ranges)
    lines = (f" [mac_address=0x{k:04x}, status={result}]" for k, result in enumerate(results))
    heading = "SESSION_INFO_NTF: {session_handle=1, sequence_number=2, n_measurements=4\n"
    return heading + ";\n".join(lines) + "}"


def mauwb_round(ranges):
    slots = [*ranges, *[None] * (8 - len(ranges))]
    lengths = ",".join(f"{(r or 0) * 100:.0f}" for r in slots)
    anchors = ",".join(str(k if r else -1) for k, r in enumerate(slots))
    return f"AT+RANGE=tid:0,mask:{_mask(ranges):02X},seq:12,range:({lengths}),ancid:({anchors})"


def trek1000_round(ranges):
    lengths = " ".join(f"{round((r or 9.99) * 1000):08x}" for r in ranges)  # a stale one stays
    return f"mc {_mask(ranges):02x} {lengths} 0012 11 00003e80 t0:0"


def dwm3001_json_round(ranges):
    results = [
        {"Addr": f"0x{k:04x}", "Status": "Ok", "D_cm": round(r * 100), "CFO_100ppm": -12}
        if r
        else {"Addr": f"0x{k:04x}", "Status": "Err"}
        for k, r in enumerate(ranges)
    ]
    return f'{{"Block":12, "results":{json.dumps(results, separators=(",", ":"))}}}'


def mauwb_json_round(ranges):
    slots = [round((r or 0) * 100) for r in (*ranges, *[None] * (8 - len(ranges)))]
    return json.dumps({"id": 0, "range": slots}, separators=(",", ":"))


def ulm_round(ranges, alarm=0):
    lengths = " ".join(f"{round(r * 1000):08x}" if r else "ffffffff" for r in ranges)
    return f"mc {alarm:02x} {lengths} 2996 97 000f9bda t0:0 1a38"


def makerfabs_round(ranges):
    return "\n".join(
        f"from: {k}\t Range: {r:.2f} m\t RX power: -61.20 dBm" for k, r in enumerate(ranges) if r
    )


def _mask(ranges):
    return sum(1 << k for k, r in enumerate(ranges) if r)


ROUNDS = {
    "dwm3001_cli": dwm3001_round,
    "mauwb": mauwb_round,
    "trek1000": trek1000_round,
    "makerfabs": makerfabs_round,
    "dwm3001_cli, JSON": dwm3001_json_round,
    "mauwb, JSON": mauwb_json_round,
    "trek1000, ULM": ulm_round,
}
CORNERS, RESTING_AT = [(0.0, 0.0), (8.0, 0.0), (8.0, 6.0), (0.0, 6.0)], (3.0, 2.0)


def preset_of(name):
    return name.partition(",")[0]


def rounds_at_rest(name):
    noise = Random(0)
    return [
        ROUNDS[name]([noise.gauss(math.dist(at, RESTING_AT), 0.03) for at in CORNERS])
        for _ in range(100)
    ]


def drive(seconds):
    """Each moment in the open room, with the four nearest anchors, as a DWM1001 hears them."""
    anchors = SCENARIOS["open"].world.anchors
    for moment in Simulation(SCENARIOS["open"]).run(seconds):
        nearest = sorted(moment.epoch.ranges, key=lambda each: each.range)[:4]
        yield moment, [(f"00{r.anchor_id}", anchors[r.anchor_id], r.range) for r in nearest]


class Kit:
    """It appears as the device `path`. It keeps its shell's `commands` and its lines' `times`."""

    def __init__(self, path, lines, is_on=False, is_asleep=False, period=0.1):
        self._path, self._lines, self._period = path, cycle(lines), period
        self.is_on = self._in_shell = is_on
        self._is_asleep, self._typed, self._returned = is_asleep, "", 0.0
        self.commands, self.received, self.times = ["lec"] * is_on, b"", []
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        path.symlink_to(os.ttyname(self._slave))
        self._stopping, self._thread = Event(), Thread(target=self._run)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        """Unplugs it."""
        self._stopping.set()
        self._thread.join()
        self._path.unlink()
        os.close(self._master)
        os.close(self._slave)

    def print(self, text):
        try:
            os.write(self._master, text.encode())
        except BlockingIOError:
            return  # nobody reads

    def _run(self):
        due = time.monotonic()
        while not self._stopping.is_set():
            if select.select([self._master], [], [], 0.005)[0]:
                for byte in os.read(self._master, 100):
                    self.received += bytes([byte])
                    self._take(chr(byte))
            if time.monotonic() >= due:
                due += self._period
                if self.is_on:
                    self.times.append(time.time_ns())
                    self.print(next(self._lines) + "\r\n")

    def _take(self, character):
        now = time.monotonic()
        if self._is_asleep:
            self._is_asleep = False
        elif not self._in_shell:
            self._in_shell = character == "\r" and now - self._returned < 1
            self._returned = now if character == "\r" else 0.0
            self.print(BANNER if self._in_shell else "@\x01\x01")
        elif character != "\r":
            self._typed += character
            self.print(character)
        else:
            self.commands += [self._typed] if self._typed else self.commands[-1:]
            self.is_on ^= self.commands[-1:] == ["lec"]
            self._typed = ""
            self.print("\r\ndwm> ")
