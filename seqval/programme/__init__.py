"""A programme: many series under one plan, each an ordinary study with a ledger of its own."""
