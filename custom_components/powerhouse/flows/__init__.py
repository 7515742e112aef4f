"""The steps of setting up lines and devices, and the checks behind them."""
