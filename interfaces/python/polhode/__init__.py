"""Write Polhode nodes in Python, and load its recordings into NumPy."""

from . import messages
from .node import Node
from .ports import Input, Output
from .recording import Recording, load

__all__ = ["Input", "Node", "Output", "Recording", "load", "messages"]
