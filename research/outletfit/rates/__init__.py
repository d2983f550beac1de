"""Rate laws: systems of ordinary differential equations, found in time series or fitted to them."""

from outletfit.rates.api import fit_rates, rates
from outletfit.rates.results import RatesResult
from outletfit.rates.storage import load_system, write_system
from outletfit.rates.system import System

__all__ = ["RatesResult", "System", "fit_rates", "load_system", "rates", "write_system"]
