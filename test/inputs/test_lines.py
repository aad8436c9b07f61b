"""Kits that print text."""

from random import Random

import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.inputs.configuration.settings import InputSettings, NodeSettings
from csrukf_ros.inputs.lines.formats import FORMATS, own_format
from csrukf_ros.inputs.messages.carried_anchors import CarriedAnchors
from csrukf_ros.inputs.recordings.csv_folder import read_csv_folder
from csrukf_ros.tracking.tally import Tally
from support.kit import BANNER, json_line, lec, les
from support.saved import ENCODED, written

HEARD = [("1151", (5.0, 8.0, 2.25), 16.44), ("0CA8", (0.0, -8.0, 2.25), 6.5)]
PATTERN = r"from: (?P<anchor_id>\w+)\s+Range: (?P<range>[\d.]+) m"
KITS = {
    "lec": (FORMATS["dwm1001_shell"], lec),
    "lec with a position": (
        FORMATS["dwm1001_shell"],
        lambda heard: lec(heard) + ",POS,2.55,nan,1.71,98",
    ),
    "les": (FORMATS["dwm1001_shell"], les),
    "les with a position": (
        FORMATS["dwm1001_shell"],
        lambda heard: les(heard) + " le_us=2576 est[2.57,1.98,1.68,100]",
    ),
    "makerfabs": (FORMATS["makerfabs"], json_line),
    "pattern": (
        own_format(PATTERN, 0),
        lambda heard: " ".join(f"from: {name}\t Range: {r:.2f} m" for name, _, r in heard),
    ),
}


def pairs(entries):
    return [(each["anchor_id"], each["range"]) for each in entries or ()]


def log(folder, content, **settings):
    given = NodeSettings(input=InputSettings(**settings))
    return read_csv_folder(written(folder, "kit.log", content), given)


def epochs(recording):
    return [(e.stamp / 1e9, [r[:2] for r in e.ranges]) for e in recording.events(lambda _: None)]


@pytest.mark.parametrize("kit", KITS)
def test_a_log_however_it_was_saved(tmp_path, kit):
    line, both = KITS[kit][1](HEARD), [("1151", 16.44), ("0CA8", 6.5)]
    for form, save in ENCODED.items():
        text = save(f"{BANNER}lec\n{line}\n{line}\n".replace("\r", ""))
        recording = log(tmp_path, text, rate=5, pattern=PATTERN if kit == "pattern" else "")
        assert epochs(recording) == [(0.2, both), (0.4, both)], form
        assert recording.drops().counts["other_text"] == 3 + (form == "legacy comment")


@pytest.mark.parametrize(
    "line",
    [
        "DIST;2;AN0;1151;5;8;2,25;16,44;AN1;0CA8;0;-8;2,25;6,5;;",
        "DIST\t2\tAN0\t1151\t5\t8\t2.25\t16.44\tAN1\t0CA8\t0\t-8\t2.25\t6.5",
        ",".join(f'"{cell}"' for cell in lec(HEARD).split(",")),
        '"' + json_line(HEARD).replace('"', '""') + '"',
    ],
)
def test_a_log_that_went_through_a_spreadsheet(tmp_path, line):
    assert epochs(log(tmp_path, line, rate=1)) == [(1, [("1151", 16.44), ("0CA8", 6.5)])]


@pytest.mark.parametrize("kit", KITS)
def test_a_line_cut_anywhere_never_gives_a_wrong_range(kit):
    (form, write), random = KITS[kit], Random(0)
    for _ in range(20):
        heard = [
            (
                f"{random.getrandbits(16):04X}",
                [round(random.uniform(-20, 20), 2) for _ in "xyz"],
                round(random.uniform(0.1, 40), 2),
            )
            for _ in range(random.randint(1, 4))
        ]
        line, right = write(heard), {(name, r) for name, _, r in heard}
        assert set(pairs(form.read(line).entries)) == right
        for cut in range(len(line)):
            for broken in (line[:cut], line[cut:], line[:cut] + line):
                assert set(pairs(form.read(broken).entries)) <= right, broken


@pytest.mark.parametrize("seed", range(10))
def test_a_log_of_broken_lines_is_read_or_refused_but_never_crashes(tmp_path, seed):
    random = Random(seed)
    junk = [*'\0\xff٣²"[,-\r', "[" * 2000, "1e999", "nan", "9" * 5000, "\x1b[2J", "null"]
    for kit, (_, write) in KITS.items():
        prefix = random.choice(["", "12:00:{:02}.5 -> ", "[17000000{:02}.000000001] ", "{}.5,"])
        lines = [prefix.format(second) + write(HEARD) for second in range(60)]
        for index in range(10, 60, 2):
            for _ in range(random.randint(1, 3)):
                at, line = random.randrange(len(lines[index]) + 1), lines[index]
                lines[index] = line[:at] + random.choice(junk) + line[at + random.randint(0, 5) :]
        recording = log(tmp_path, "\n".join(lines), rate=1, pattern=PATTERN * (kit == "pattern"))
        whole = [
            ranges for _, ranges in epochs(recording) if ranges == [("1151", 16.44), ("0CA8", 6.5)]
        ]
        assert len(whole) >= 35
        assert recording.anchors in ({}, {name: at for name, at, _ in HEARD})


def test_a_broken_line_keeps_its_place_in_time_and_other_text_takes_none(tmp_path):
    line = lec(HEARD)
    recording = log(tmp_path, f"{line}\n{line[:30]}\nINF: link up\n{line}\n", rate=10)
    assert [stamp for stamp, _ in epochs(recording)] == [0.1, 0.3]
    assert recording.drops().counts == {"other_text": 2}


@pytest.mark.parametrize(
    ("prefix", "settings", "first"),
    [
        ("[1970-01-02 00:00:0{}.5] ", {}, 86401.5),
        ("00:01:0{}.500 -> ", {}, 61.5),
        ("00:01:0{}.500 > ", {}, 61.5),
        ("{}.5,", {}, 1.5),
        ("{}500\t", {"time_unit": "ms"}, 1.5),
        ("[{}.500000000] dwm> ", {}, 1.5),
    ],
)
def test_a_loggers_times_before_the_lines_are_used(tmp_path, prefix, settings, first):
    text = "".join(prefix.format(second) + les(HEARD) + "\n" for second in (1, 2))
    assert [stamp for stamp, _ in epochs(log(tmp_path, text, **settings))] == [first, first + 1]


@pytest.mark.parametrize("prefix", ["[  {}.500] ", "00:00:0{}.500 > "])
def test_a_loggers_times_are_used_before_a_pattern_too(tmp_path, prefix):
    text = "".join(prefix.format(second) + "from: a Range: 3.0 m\n" for second in (1, 2))
    assert epochs(log(tmp_path, text, pattern=PATTERN)) == [(1.5, [("a", 3)]), (2.5, [("a", 3)])]


def test_a_patterns_own_brackets_are_not_taken_for_a_time(tmp_path):
    pattern = r"\[(?P<range>[\d.]+)\] (?P<anchor_id>\w+)"
    assert epochs(log(tmp_path, "[3.25] a\n", pattern=pattern, rate=1)) == [(1, [("a", 3.25)])]


def test_a_pattern_may_give_the_time_and_name_anchors_by_their_order(tmp_path):
    pattern = r"(?:^t=(?P<time>\d+))? (?P<range>\d+)cm"
    settings = {"pattern": pattern, "anchor_ids": ["a", "b"], "unit": "cm", "time_unit": "ms"}
    found = epochs(log(tmp_path, "t=100 300cm 400cm\nt=200 300cm\nt=300 100cm 200cm\n", **settings))
    assert found == [(0.1, [("a", 3), ("b", 4)]), (0.3, [("a", 1), ("b", 2)])]


def test_lines_of_one_range_share_an_epoch_until_an_anchor_comes_again(tmp_path):
    text = "".join(f"from: {name} Range: 3.0 m\n" for name in "abcabac")
    found = epochs(log(tmp_path, text, pattern=PATTERN, rate=1))
    assert [stamp for stamp, _ in found] == [1, 1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("settings", "answer"),
    [
        ({}, "has no times: give its epochs a second in input.rate"),
        ({"pattern": "("}, "no regular expression"),
        ({"pattern": r"(?P<distance>\d)"}, "needs a group .*range"),
        ({"pattern": r"(?P<range>\d)"}, "or else input.anchor_ids"),
    ],
)
def test_an_error_names_the_setting_that_helps(tmp_path, settings, answer):
    with pytest.raises(CsrukfError, match=answer):
        log(tmp_path, lec(HEARD), **settings)


def test_a_carried_position_must_come_twice_and_be_its_own():
    carried = CarriedAnchors(drops := Tally())
    heard = [("a", 1), ("a", 1), ("a", 7), ("a", 1), ("a", 7), ("b", 1), ("b", 1), ("a", 7)]
    usable = [carried.hear(name, (x, 0, 0)) for name, x in heard]
    assert usable == [False, True, False, True, False, False, False, True]
    assert carried.positions == {"a": (7, 0, 0)}
    assert "anchors a and b in one place" in drops.latest["unplaced_anchor"]
    assert "anchor a has changed" in carried.findings["anchor_moved"]
