"""From a config and an account to a run's terms, with checks and advice."""
