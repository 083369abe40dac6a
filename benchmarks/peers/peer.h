// What the native peers share: timing by CPU time, and one JSON line for each figure.
#pragma once
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <functional>

// Runs `work`, which handles `items`, then insists that `error()` is at most `limit` before printing the best rate.
inline void measure(const char *job, const char *peer, const char *unit, double items, std::function<void()> work,
                    std::function<double()> error, double limit) {
  double best = 0;
  for (int round = 0; round < 5; round++) {
    const std::clock_t begun = std::clock();
    double seconds = 0, done = 0;
    while (seconds < 0.05) {
      work();
      done += items;
      seconds = double(std::clock() - begun) / CLOCKS_PER_SEC;
    }
    best = std::max(best, done / seconds / 1e6);
  }
  if (const double found = error(); !(found <= limit)) {
    std::fprintf(stderr, "%s by %s is wrong: %g, above %g\n", job, peer, found, limit);
    std::exit(1);
  }
  std::printf("{\"job\":\"%s\",\"peer\":\"%s\",\"rate\":%g,\"unit\":\"%s\"}\n", job, peer, best, unit);
}
