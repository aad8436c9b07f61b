"""Qorvo's, Makerfabs' and the TREK1000's lines, and the clock of a log that has no times."""

import csv
import io
from random import Random

import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import InputSettings, NodeSettings
from csrukf_ros.inputs.lines.formats import FORMATS
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from support import kit
from support.saved import ENCODED, written

RANGES = [3.24, 8.5, None, 16.07]  # by anchor; None is a time-out
HEARD = [(0, 3.24), (1, 8.5), (3, 16.07)]
QORVO_PATTERN = r'mac_address=(?P<anchor_id>\w+), status="SUCCESS", distance\[cm\]=(?P<range>\d+)\]'
KITS = pytest.mark.parametrize("name", kit.ROUNDS)


def read(folder, content, **settings):
    given = NodeSettings(input=InputSettings(**settings))
    return read_csv_folder(written(folder, "kit.log", content), given)


def ranges_of(recording):
    """Time, the anchor's number and the range."""
    return [
        (epoch.stamp / 1e9, int(str(each.anchor_id), 16), round(each.range, 3))
        for epoch in recording.events(lambda _: None)
        for each in epoch.ranges
    ]


def in_rounds(*times):
    return [(time, *each) for time in times for each in HEARD]


def resaved(text, delimiter, quoting):
    saved = io.StringIO()
    rows = csv.reader(text.splitlines(), quoting=csv.QUOTE_NONE)
    csv.writer(saved, delimiter=delimiter, quoting=quoting).writerows(rows)
    return saved.getvalue()


@KITS
def test_a_log_in_any_encoding_or_through_a_spreadsheet(tmp_path, name):
    text = 3 * (kit.ROUNDS[name](RANGES) + "\n")
    saved = {form: save(text) for form, save in ENCODED.items()}
    saved["semicolons"] = resaved(text, ";", csv.QUOTE_MINIMAL)
    saved["quoted"] = resaved(text, ",", csv.QUOTE_ALL)
    for form, content in saved.items():
        recording = read(tmp_path, content, rate=10)
        assert ranges_of(recording) == in_rounds(0.1, 0.2, 0.3), form
        assert set(recording.drops().counts) <= ({"other_text"} if "comment" in form else set())


@KITS
@pytest.mark.parametrize("save", [str.split, str.encode], ids=["words", "bytes"])
def test_lines_that_a_script_saved_as_python_prints_them(tmp_path, name, save):
    lines = kit.ROUNDS[name](RANGES).splitlines()
    text = 2 * "".join(f"{save(line + chr(13))!r}\n" for line in lines)
    assert ranges_of(read(tmp_path, text, rate=10)) == in_rounds(0.1, 0.2)


def test_a_dwm1001s_lines_as_python_lists(tmp_path):
    heard = [("00A0", (0, 0, 2), 3.16), ("00A1", (10, 0, 2), 8.31)]
    for line in (kit.les(heard).split(), kit.lec(heard).split(",")):
        assert ranges_of(read(tmp_path, f'"{line}"\n', rate=1)) == [(1, 160, 3.16), (1, 161, 8.31)]


@KITS
@pytest.mark.parametrize("prefix", ["[{}.500] ", "00:00:0{}.500 -> ", "{}.5 "])
def test_a_loggers_time_before_each_line(tmp_path, name, prefix):
    lines = kit.ROUNDS[name](RANGES).splitlines()
    text = "".join(f"{prefix.format(second)}{line}\n" for second in (1, 2) for line in lines)
    assert ranges_of(read(tmp_path, text)) == in_rounds(1.5, 2.5)
    if name == "dwm3001_cli":
        by_pattern = read(tmp_path, text, pattern=QORVO_PATTERN, unit="cm")
        assert ranges_of(by_pattern) == in_rounds(1.5, 2.5)


@KITS
@pytest.mark.parametrize("seed", range(5))
def test_a_line_cut_anywhere_never_gives_a_wrong_range(name, seed):
    random, form = Random(seed), FORMATS[kit.preset_of(name)]
    ranges = [round(random.uniform(0.1, 60), 2) for _ in range(4)]

    def found(line):
        entries = form.read(line).entries or ()
        return {(e.get("anchor_id", e.get("slot")), e["range"]) for e in entries if "range" in e}

    for line in kit.ROUNDS[name](ranges).splitlines():
        for cut in range(len(line)):
            for broken in (line[:cut], line[cut:], line[:cut] + line):
                assert found(broken) <= found(line), broken


@KITS
@pytest.mark.parametrize("seed", range(5))
def test_broken_lines_never_crash_it_nor_cost_the_whole_ones(tmp_path, name, seed):
    random, rounds = Random(seed), [kit.ROUNDS[name](RANGES)] * 60
    junk = [*"\0\xff٣²\"'[(,-", "[" * 2000, "1e999", "nan", "9" * 5000, "\x1b[2J", "b'", ",," * 900]
    for index in range(10, 60, 2):
        for _ in range(random.randint(1, 3)):
            at, text = random.randrange(len(rounds[index]) + 1), rounds[index]
            rounds[index] = text[:at] + random.choice(junk) + text[at + random.randint(0, 5) :]
    found = ranges_of(read(tmp_path, "\n".join(rounds), rate=1))
    assert sum((anchor, length) in HEARD for _, anchor, length in found) >= 35 * len(HEARD)


def test_what_else_the_kits_print():
    def read_line(name, line):
        return FORMATS[name].read(line).entries

    unnamed = "AT+RANGE=tid:7,mask:04,seq:63,range:(0,90,30,0,0,0,0,0),rssi:(0.00,0.00,-77.93)"
    assert read_line("mauwb", unnamed) == [{"slot": 2, "range": 30, "tag_id": 7}]
    elsewhere = "AT+RANGE=tid:1,mask:02,seq:5,range:(0,107),ancid:(-1,9)"
    assert read_line("mauwb", elsewhere)[0]["anchor_id"] == 9
    eight = "mc 83 00000f3c ffffffff" + " 00000001" * 5 + " 000009d2 0012 11 00003e80 a2:0 1a2b"
    assert [(e["slot"], e["range"]) for e in read_line("trek1000", eight)] == [(0, 3900), (7, 2514)]
    assert read_line("trek1000", eight.replace("mc", "mr")) is None
    alarm = read_line("trek1000", kit.ulm_round(RANGES, alarm=1))
    assert [(e["slot"], e["range"]) for e in alarm] == [(0, 3240), (1, 8500), (3, 16070)]
    assert read_line("trek1000", kit.trek1000_round([None] * 4)) == []
    for odd in ("[1,2]", "[true,0,0,0,0,0,0,0]", "[1e999,0,0,0,0,0,0,0]", "null"):
        assert read_line("mauwb", f'{{"id":1,"range":{odd}}}') is None
    for odd in ("7", '[{"Addr":1}]', '[{"Addr":"0x0001","Status":"Ok"}]', "[[]]"):
        assert read_line("dwm3001_cli", f'{{"Block":1, "results":{odd}}}') is None
    one_line = 'SESSION_INFO_NTF: {n_measurements=1 [mac_address=0x0001, status="SUCCESS", '
    assert read_line("dwm3001_cli", one_line + "distance[cm]=91, RSSI[dBm]=-66.5]}") == [
        {"anchor_id": "0x0001", "range": 91}
    ]


def test_makerfabs_averages_are_left_out_beside_its_plain_lines(tmp_path):
    averages = kit.json_line([("0", None, 3.3), ("1", None, 8.4)])
    text = 2 * f"{kit.makerfabs_round(RANGES)}\n{averages}\n"
    assert ranges_of(read(tmp_path, text, rate=10)) == in_rounds(0.1, 0.2)


def test_two_tags_share_a_round(tmp_path):
    line = kit.trek1000_round(RANGES)
    text = 2 * f"{line}\n{line.replace('t0:', 't1:')}\n"
    assert ranges_of(read(tmp_path, text, rate=10, tag="1")) == in_rounds(0.1, 0.2)


def several_in_a_line(ranges):
    return " ".join(f"{k}={r * 100:.0f}cm" for k, r in enumerate(ranges) if r) or "timeout"


@pytest.mark.parametrize(
    ("write", "settings"),
    [
        (kit.dwm3001_round, {}),
        (kit.dwm3001_round, {"pattern": QORVO_PATTERN, "unit": "cm"}),
        (several_in_a_line, {"pattern": r"(?P<anchor_id>\d)=(?P<range>\d+)cm", "unit": "cm"}),
        (kit.mauwb_round, {}),
        (kit.dwm3001_json_round, {}),
        (kit.mauwb_json_round, {}),
        (kit.ulm_round, {}),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_time_outs_do_not_shorten_the_clock(tmp_path, write, settings, seed):
    random = Random(seed)
    rounds = [[3.0] * 4] + [[3.0 * (random.random() > 0.3) for _ in range(4)] for _ in range(300)]
    found = ranges_of(read(tmp_path, "\n".join(map(write, rounds)), rate=1, **settings))
    assert found == [(t + 1, k, r) for t, own in enumerate(rounds) for k, r in enumerate(own) if r]


def test_a_missing_range_hardly_shortens_the_clock_of_a_table(tmp_path):
    random = Random(0)
    rows = [f"{k},3.0\n" for _ in range(1000) for k in range(4) if random.random() > 0.1]
    assert ranges_of(read(tmp_path, "id,range\n" + "".join(rows), rate=1))[-1][0] >= 998


@pytest.mark.parametrize(
    "text",
    [
        "dwm> lep\n" + "POS,2.00,1.50,0.10,78\n" * 5,
        "time,x,y,z\n0.1,2,1.5,0\n0.2,2,1.6,0\n",
        "x: 2.0 m, y: 1.5 m\n" * 5,
        '{"x": 2.0, "y": 1.5, "z": 0}\n' * 5,
    ],
)
def test_a_log_of_positions_is_told_that_it_has_no_ranges(tmp_path, text):
    with pytest.raises(CsrukfError, match="positions, and no ranges"):
        read(tmp_path, text)
