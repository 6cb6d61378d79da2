"""These are in `validation`."""

from morphchain.transfer.validation import TargetTransfer as TargetTransfer
from morphchain.transfer.validation import Transfer as Transfer
