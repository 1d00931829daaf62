"""The folder of a run's results."""

from hubloop.studies.earlier import read_design
from hubloop.studies.folder import DESIGN, FORMAT, check_folder, design_text, write_folder

__all__ = ["DESIGN", "FORMAT", "check_folder", "design_text", "read_design", "write_folder"]
