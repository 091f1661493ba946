"""How the stored plans turned out, by the exports that came after them."""
