"""Failures that the application reacts to, named for the reaction."""


class InputError(Exception):
    """The user must mend a config, a flag or a database. The message says what and how."""


class StoreUnavailable(Exception):
    """The database did not take a write. Send nothing; what was not written is kept for later."""


class RunHeld(Exception):
    """Another process holds the run. Stop without sending anything."""


class Stopped(Exception):
    """A signal came before there was anything to finish."""
