"""A test keeps package.xml and CITATION.cff in step with this."""

VERSION = "0.1.0"
