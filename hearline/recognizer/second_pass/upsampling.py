import numpy as np, scipy.signal
def resampled(s, a, b):
    return s if a==b or not len(s) else scipy.signal.resample_poly(s,b,a).astype(np.float32)
