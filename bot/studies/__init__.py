"""Evidence that users can make themselves: backtests, and Monte Carlo of the model."""
