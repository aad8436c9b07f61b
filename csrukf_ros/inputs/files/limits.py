"""The sizes past which a file is refused. Each is far above real use."""

MAX_LINE = 1_000_000  # characters
MAX_LOG_BYTES = 2_000_000_000
MAX_LOG_LINES = 50_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 500_000_000  # lines times the header's columns
MAX_PLACES_BYTES = 16_000_000  # of a list of anchors or tags

MAX_YAML_CHARACTERS = 1_000_000
MAX_YAML_VALUES = 200_000  # with each alias counted as all that it stands for
MAX_YAML_NESTING = 50
MAX_SURVEY_CHARACTERS = 64_000_000  # over a million places

MAX_CHUNK_BYTES = 2**29  # of a bag's chunk or message, unpacked
MAX_EXPANSION = 1000  # of a bag file that is compressed whole, once it is past a chunk's limit
MAX_DEFINITION_CHARACTERS = 200_000
MAX_DEFINITION_NESTING = 50
MAX_DEFINITION_FIELDS = 20_000  # of one message, with each fixed array of messages written out
