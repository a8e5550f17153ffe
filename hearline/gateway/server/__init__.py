"""The parts of a running server: its listening ports, and the workers behind them."""
