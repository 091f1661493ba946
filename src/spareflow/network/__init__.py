"""Sites: who sells and who stocks what, and the delay that a site passes on to those that it supplies."""
