"""The rules of a market, which the engine and the optimum both charge by."""
