"""Dedicated algorithms for what no single fixpoint does well: allocation, roommates and networks of gates."""

from llpdsl.stable.answer import Answer
from llpdsl.stable.api import all_roommates, allocation, network, roommates

__all__ = ["Answer", "all_roommates", "allocation", "network", "roommates"]
