"""The paper's filter, on arrays."""
