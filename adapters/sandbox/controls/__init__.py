"""What a test can see of a sandbox and do to it. `Sandbox` inherits all of it."""
