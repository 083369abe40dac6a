// One 4096-point transform, planned by measurement.
#include "peer.h"
#include <cmath>
#include <fftw3.h>

int main() {
  const int size = 4096, line = 123;
  fftwf_complex *time = fftwf_alloc_complex(size), *bins = fftwf_alloc_complex(size);
  const fftwf_plan plan = fftwf_plan_dft_1d(size, time, bins, FFTW_FORWARD, FFTW_MEASURE);
  for (int n = 0; n < size; n++) {
    time[n][0] = std::cos(2 * M_PI * line * n / size);
    time[n][1] = std::sin(2 * M_PI * line * n / size);
  }
  const auto hundred = [&] {
    for (int i = 0; i < 100; i++) fftwf_execute(plan);
  };
  const auto worstBin = [&] {
    double worst = 0;
    for (int k = 0; k < size; k++) worst = std::max(worst, std::hypot(bins[k][0] - double(k == line) * size, bins[k][1]));
    return worst;
  };
  measure("fft", "fftw", "MS/s", 100.0 * size, hundred, worstBin, 1e-2);
}
