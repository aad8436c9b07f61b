"""The tracker's settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from csrukf_ros.errors import CsrukfError
from csrukf_ros.tracking.declaration import Declaration, Declared, setting
from csrukf_ros.tracking.limits import MAX_COORDINATE, MAX_DELAY

OFFSET_PREFIX = "range_offsets."
RANGE_OFFSET = Declaration(
    0.0, "An anchor's own offset, on top of `range_offset`.", "m", -1000.0, 1000.0, live=True
)


@dataclass(frozen=True)
class Stages(Declared):
    """Switches for what `preset: robust` adds, so that each one's worth can be measured."""

    identification: bool = setting(True, "Judge each link itself. Off, labels alone decide.")
    powers: bool = setting(True, "Count the signal powers as evidence of NLOS.")
    frozen: bool = setting(True, "Reject a range that repeats more often than its noise allows.")
    one_sided: bool = setting(True, "Update with NLOS ranges whose bias varies quickly.")
    noise: bool = setting(True, "Learn the range noise, starting from `range_std`.")
    agility: bool = setting(True, "Tell rest, steady motion and manoeuvres apart.")
    calibration: bool = setting(
        True, "Learn the radios' offsets, scale and delay, and the wheels' turn gain."
    )
    recovery: bool = setting(True, "Recover from slipping wheels, and from being carried.")
    projection: bool = setting(True, "Keep the position within each blocked link's range.")


@dataclass(frozen=True)
class Settings(Declared):
    preset: str = setting(
        "robust", "`paper` is Algorithm 1 and nothing more.", choices=("robust", "paper")
    )
    tag_height: float = setting(
        0.0, "The tag's z in 2D; its height above the base in 3D. Left out, TF gives it.", "m",
        low=-MAX_COORDINATE, high=MAX_COORDINATE, live=True,
    )  # fmt: skip
    eta_alpha: float = setting(
        4.8784, "η_α, the spread of the paper's sigma points. `robust` uses the same probability.",
        low=4.0, high=100.0, live=True,
    )  # fmt: skip
    epsilon: float = setting(
        3.0, "ε, the standard deviations added to an NLOS disc's radius.",
        low=0.0, high=100.0, live=True,
    )  # fmt: skip
    range_std: float = setting(
        0.1, "σ_n, the error of a LOS range.", "m", low=0.001, high=1000.0, live=True
    )
    acceleration_std: float = setting(
        1.0, "σ_w, the acceleration noise without odometry.", "m/s²",
        low=0.001, high=100.0, live=True,
    )  # fmt: skip
    range_offset: float = setting(
        0.0, "A radio reports `range_scale` × distance + `range_offset`.", "m",
        low=-1000.0, high=1000.0, live=True,
    )  # fmt: skip
    range_scale: float = setting(1.0, "See `range_offset`.", low=0.5, high=2.0, live=True)
    nlos_timeout: float = setting(
        0.5, "A label applies to ranges stamped up to this much later.", "s",
        low=0.0, high=60.0, live=True,
    )  # fmt: skip
    odometry_timeout: float = setting(
        0.5, "Older odometry counts as stopped, and constant velocity takes over.", "s",
        low=0.01, high=60.0, live=True,
    )  # fmt: skip
    lost_std: float = setting(
        2.0, "The tracker is lost while its position is less certain than this.", "m",
        low=0.01, high=1e6, live=True,
    )  # fmt: skip
    lost_timeout: float = setting(
        30.0, "The tracker is lost after this long without a usable range.", "s",
        low=0.1, high=1e6, live=True,
    )  # fmt: skip
    stages: Stages = Stages()
    range_delay: float = setting(
        0.0, "How much older ranges are than their stamps. Only `robust` uses it.", "s",
        low=0.0, high=MAX_DELAY,
    )  # fmt: skip
    # By anchor id, in metres on top of `range_offset`. The parameters are `range_offsets.<id>`.
    range_offsets: Mapping[str, float] = field(default_factory=dict, hash=False)
    dimensions: int = setting(2, "3 estimates the height too.", low=2, high=3)
    min_height: float = setting(
        -MAX_COORDINATE, "In 3D, the lowest z that the tag can have.", "m",
        low=-MAX_COORDINATE, high=MAX_COORDINATE, live=True,
    )  # fmt: skip
    max_height: float = setting(
        MAX_COORDINATE, "In 3D, the highest z that the tag can have.", "m",
        low=-MAX_COORDINATE, high=MAX_COORDINATE, live=True,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_height >= self.max_height:
            raise CsrukfError(
                f"min_height must be under max_height, but they are {self.min_height:g} and "
                f"{self.max_height:g}"
            )
        offsets = {
            str(name): RANGE_OFFSET.accept(f"{OFFSET_PREFIX}{name}", value)
            for name, value in self.range_offsets.items()
        }
        object.__setattr__(self, "range_offsets", offsets)
