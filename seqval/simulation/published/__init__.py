"""The papers' simulation studies, run again and set beside their printed tables."""
