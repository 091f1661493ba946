"""What happens when a part is short, and how often orders go out, as every page and command says it."""

from typing import NamedTuple

SHORTAGE_RULES = {
    "lost": "an order ships whole or is lost",
    "partial": "what is there ships, and the rest is lost",
    "wait": "what is there ships, and the customer waits for the rest",
}


class ServiceRules(NamedTuple):
    shortage: str = "lost"
    review_days: int = 1

    @property
    def customers_wait(self) -> bool:
        return self.shortage == "wait"

    def in_words(self) -> str:
        ordering = "every day" if self.review_days == 1 else f"every {self.review_days} days"
        return (
            f'When a part is short, {SHORTAGE_RULES[self.shortage]} (shortage = "{self.shortage}"). '
            f"Purchases can be placed {ordering}."
        )
