"""The sizes past which input is refused."""

MAX_ANCHORS = 10_000
MAX_RANGES_PER_EPOCH = 256
MAX_ID_LENGTH = 64
MAX_RANGE = 100_000.0  # m
MAX_COORDINATE = 1e8  # m
MAX_MOUNT = 100.0  # m between the tag and the base
MAX_TAGS = 8
MAX_FORCE, MAX_TURN_RATE = 2000.0, 5000.0  # as an IMU reports them, perhaps in the wrong unit
MAX_DELAY = 3.0  # s by which ranges are older than their stamps
MAX_MAP_CELLS = 64_000_000
MAX_STAMP = 2**63 - 1  # ns
MAX_FLEET = 200  # tags that are tracked each on its own
