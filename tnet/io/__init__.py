"""Files in and out, one module a format."""

from tnet.io.dataset import Dataset
from tnet.io.formats import read, write
from tnet.io.masks import read_mask

__all__ = ["Dataset", "read", "read_mask", "write"]
