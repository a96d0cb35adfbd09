"""What we believe about images before we measure them: that they are mostly flat."""

from .differences import gradient, gradient_transpose
from .median import median_filter
from .shrinkage import gst, gst_threshold
from .variation import total_variation, tv_descent, tv_gradient

__all__ = [
    "gradient",
    "gradient_transpose",
    "gst",
    "gst_threshold",
    "median_filter",
    "total_variation",
    "tv_descent",
    "tv_gradient",
]
