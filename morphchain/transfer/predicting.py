"""`predict` is in `prediction`."""

from morphchain.transfer.prediction import predict as predict
