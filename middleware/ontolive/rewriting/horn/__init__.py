"""Property chains and self restrictions, and what they imply of unnamed individuals, by way of finite automata."""
