"""Complex Gaussian noise from NumPy's two fastest bit generators."""
import json
import time
import timeit

import numpy

COUNT = 1 << 21
samples = numpy.empty(2 * COUNT, numpy.float32)

for name in ("PCG64", "SFC64"):
    generator = numpy.random.Generator(getattr(numpy.random, name)(1))
    timer = timeit.Timer(lambda: generator.standard_normal(out=samples, dtype=numpy.float32), timer=time.process_time)
    seconds = min(timer.repeat(repeat=5, number=1))
    assert abs(samples.var() - 1) < 0.03, "the noise has the wrong power"
    print(json.dumps({"job": "noise", "peer": f"numpy-{name.lower()}", "rate": COUNT / seconds / 1e6, "unit": "MS/s"}))
