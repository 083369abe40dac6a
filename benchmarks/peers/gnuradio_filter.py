"""GNU Radio's FFT filter. It is charged the CPU time of its own thread in work(), and not the scheduler's."""
import json
import os

os.environ.update(GR_CONF_PERFCOUNTERS_ON="True", GR_CONF_PERFCOUNTERS_CLOCK="thread")

import numpy
from gnuradio import blocks, gr
from gnuradio.filter import fft_filter_ccc

COUNT = 1 << 22
random = numpy.random.default_rng(1)
period = (random.normal(size=1 << 15) + 1j * random.normal(size=1 << 15)) / 2


def seconds_for(taps: list[complex], count: int, sink: gr.basic_block) -> float:
    graph, block = gr.top_block(), fft_filter_ccc(1, taps, 1)
    graph.connect(blocks.vector_source_c(period.tolist(), True), blocks.head(gr.sizeof_gr_complex, count), block, sink)
    graph.run()
    return block.pc_work_time_total() / gr.high_res_timer_tps()


for tap_count in (512, 32):
    # One more tap, a zero, makes the block choose a transform twice as long, which is faster.
    for peer, padding in (("gnuradio", []), ("gnuradio-padded", [0j])):
        taps = period[-tap_count:].tolist() + padding
        kept = blocks.vector_sink_c()
        seconds_for(taps, period.size, kept)
        error = numpy.abs(numpy.array(kept.data()[:8192]) - numpy.convolve(period, taps)[:8192]).max()
        assert error < 1e-3, "the filter's output is wrong"
        seconds = min(seconds_for(taps, COUNT, blocks.null_sink(gr.sizeof_gr_complex)) for _ in range(4))
        print(json.dumps({"job": f"correlate{tap_count}", "peer": peer, "rate": COUNT / seconds / 1e6, "unit": "MS/s"}))
