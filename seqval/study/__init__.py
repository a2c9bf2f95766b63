"""A study folder: the ledger of looks, and site packets."""
