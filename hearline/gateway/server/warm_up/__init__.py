"""Gets the kernels compiled at a first start: on all cores, and the rarely used ones once calls are taken."""
