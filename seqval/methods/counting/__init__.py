"""What the methods on counts share: their data, when a look is due, its decision, and its tables."""
