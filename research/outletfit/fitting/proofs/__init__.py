"""Proved bounds on a formula's relative error, by ball arithmetic and branch and bound."""

from outletfit.fitting.proofs.certificate import Certificate, Status, certify

__all__ = ["Certificate", "Status", "certify"]
