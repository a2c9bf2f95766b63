"""What the methods on counts share: when to look, the null models, the decision and the tables."""
