"""The acoustic network as one kernel, for processors with AVX2 or AVX-512 VNNI.

onnxruntime spends half its time between the matrix products, and needs as many frames of every call in a
run. It stays the definition of the network: this copy is used only where it gives the same outputs.
"""
