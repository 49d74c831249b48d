"""The strategies that run on a tree, and the trees that they draw over other spaces."""
