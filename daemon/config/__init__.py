"""The config: its sections, and how a file and `--set` become one."""

from .load import add_config_arguments, config_from_arguments, dump_config, load_config
from .sections import Area, Config, Zone

__all__ = [
    "Area",
    "Config",
    "Zone",
    "add_config_arguments",
    "config_from_arguments",
    "dump_config",
    "load_config",
]
