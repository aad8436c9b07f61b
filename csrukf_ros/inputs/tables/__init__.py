"""CSV files and their kin, as people and their tools export them."""
