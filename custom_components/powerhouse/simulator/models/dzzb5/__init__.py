"""The DZZB-5 synchronizer."""

from .modbus import Dzzb5Modbus
from .synchronizer import Dzzb5
from .vendor import Dzzb5Vendor

__all__ = ["Dzzb5", "Dzzb5Modbus", "Dzzb5Vendor"]
