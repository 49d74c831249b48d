"""The rules that platforms run. They choose by the market's cost."""
