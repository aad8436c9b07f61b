import pytest

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.admission.anchors import AnchorMap


def anchor_map(*names):
    return AnchorMap({name: (index, 0) for index, name in enumerate(names)})


@pytest.mark.parametrize(
    ("name", "reported"),
    [
        ("0090", ["0090", "90", "0x0090", 0x90, 90]),
        ("0E15", ["0e15", "E15", "0x0E15", 0x0E15]),
        ("dcae", ["DCAE", "0xdcae", 0xDCAE, 0xDCAE - 0x10000]),
        ("0xBEEF", ["beef", "48879", 0xBEEF]),
        ("1151", ["1151", 0x1151, 1151]),
        ("7", ["7", "07", " 7", 7]),
        ("Kitchen", ["kitchen", "KITCHEN"]),
    ],
)
def test_ids_match_as_users_write_them(name, reported):
    anchors = anchor_map("0090", "0E15", "dcae", "0xBEEF", "1151", "7", "Kitchen")
    assert [anchors.find(each).name for each in reported] == [name] * len(reported)


@pytest.mark.parametrize("form", ["{}", "{:02}"])
def test_counted_anchors_are_decimal(form):
    anchors = anchor_map(*map(form.format, range(30)))
    assert [anchors.find(number).x for number in range(30)] == list(range(30))


@pytest.mark.parametrize(
    "pair", [("dcae", "0xDCAE"), ("0090", "90"), ("0090", "144"), ("0x10", "16")]
)
def test_an_ambiguous_set_is_refused_by_name(pair):
    with pytest.raises(CsrukfError, match=f"'{pair[0]}' and '{pair[1]}' are ambiguous"):
        anchor_map(*pair)


def test_an_id_that_could_be_either_base_is_not_guessed():
    with pytest.raises(CsrukfError, match="'0x0A' and '0x10'"):
        anchor_map("0x0A", "0x10").find("10")


def test_an_unknown_id_is_answered_with_the_known_ones():
    with pytest.raises(CsrukfError, match="'9' is unknown; configured are 1, 2"):
        anchor_map("1", "2").find("9")


@pytest.mark.parametrize(
    "positions", [{}, {"a": (1,)}, {"a": (0, float("nan"))}, {"": (0, 0)}, {"a" * 65: (0, 0)}]
)
def test_bad_anchors_are_refused(positions):
    with pytest.raises(CsrukfError, match="anchor"):
        AnchorMap(positions)
