"""Session descriptions, and the offers and answers that are made with them."""
