"""The generator of `data/example`, a synthetic distributor of ship-engine parts. Run `python -m data.synthetic`."""
