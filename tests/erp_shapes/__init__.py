"""One synthetic company, written as each ERP would export it. No writer here knows how Spareflow reads."""
