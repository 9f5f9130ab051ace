"""A run as a process: its start and recovery, its scheduler, its logs and alerts."""
