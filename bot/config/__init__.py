"""The TOML config: its keys, their checks, and errors that name the mend."""
