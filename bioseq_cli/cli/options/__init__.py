"""Option groups, the values that options take, and the rules on when they apply."""
