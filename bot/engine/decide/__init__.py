"""Limits, the model and the policy: what each leg should trade."""
