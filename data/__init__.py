"""Example inputs. `example` ships with the package, for `spareflow init`."""
