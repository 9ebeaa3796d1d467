"""What expressions are made of: variables, and terms in dicts or in tables."""
