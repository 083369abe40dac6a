// A SoapySDR radio whose transmitter is wired to the receiver of every such radio in the process.
// Its settings are coarse on purpose, so that a host that does not read them back is caught.
//
// Arguments: bits=8 (CS8; otherwise 12 bits in CS16), duplex=half, stamps=no, counter=yes (receive a ramp),
// lose=N (lose 1234 samples at sample N), underflow=yes, mark=no (leave out the `emulated` key).
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <cstdio>
#include <deque>
#include <mutex>
#include <thread>

namespace {

using SoapySDR::Kwargs;
using Clock = std::chrono::steady_clock;
constexpr size_t AIR_SAMPLES = 1 << 16;
constexpr long long LOST_SAMPLES = 1234;
constexpr double CLOCK_HZ = 120e6;

// While both sides stream, each waits for the other, so a loaded machine loses nothing.
struct {
  std::mutex mutex;
  std::condition_variable changed;
  std::deque<std::complex<float>> samples;
  bool active[2] = {false, false};
  double transmitHz = 0;
} air;

struct Side {
  int direction;
  double rateHz = 1e6, centerHz = 1e9, gainDb = 0;
  std::string antenna = "A";
  long long position = 0;
  Clock::time_point start = {};
};

class Loopback : public SoapySDR::Device {
  Kwargs args;
  Side sides[2] = {{SOAPY_SDR_TX}, {SOAPY_SDR_RX}};
  std::atomic<bool> underflowDue{false};

  bool has(const char *key, const char *value) const { return args.count(key) && args.at(key) == value; }
  double fullScale() const { return has("bits", "8") ? 128 : 2048; }
  static Side &sideOf(SoapySDR::Stream *stream) { return *reinterpret_cast<Side *>(stream); }
  static void pace(const Side &side) {
    std::this_thread::sleep_until(side.start + std::chrono::nanoseconds((long long)(1e9 * side.position / side.rateHz)));
  }
  static void setActive(const Side &side, bool active) {
    std::lock_guard<std::mutex> lock(air.mutex);
    if (side.direction == SOAPY_SDR_TX && air.active[SOAPY_SDR_TX] != active) {
      std::printf("transmitter %s\n", active ? "on" : "off");
      std::fflush(stdout);
      air.samples.clear();
      air.transmitHz = side.centerHz;
    }
    air.active[side.direction] = active;
  }

public:
  explicit Loopback(const Kwargs &given) : args(given) {}
  std::string getDriverKey() const override { return "loopback"; }
  std::string getHardwareKey() const override { return "Loopback"; }
  Kwargs getHardwareInfo() const override { return has("mark", "no") ? Kwargs{} : Kwargs{{"emulated", "true"}}; }
  size_t getNumChannels(const int) const override { return 1; }
  bool getFullDuplex(const int, const size_t) const override { return !has("duplex", "half"); }
  std::vector<std::string> listAntennas(const int, const size_t) const override { return {"A", "B"}; }
  void setAntenna(const int d, const size_t, const std::string &name) override { sides[d].antenna = name; }
  SoapySDR::Range getGainRange(const int, const size_t) const override { return {0, 40}; }
  void setGain(const int d, const size_t, const double db) override { sides[d].gainDb = 2 * std::floor(db / 2); }
  double getGain(const int d, const size_t) const override { return sides[d].gainDb; }
  SoapySDR::RangeList getFrequencyRange(const int, const size_t) const override { return {{70e6, 6e9}}; }
  void setFrequency(const int d, const size_t, const double hz, const Kwargs &) override {
    // The two synthesisers have different steps.
    const double stepHz = d == SOAPY_SDR_TX ? 7e3 : 11e3;
    sides[d].centerHz = stepHz * std::round(hz / stepHz);
  }
  double getFrequency(const int d, const size_t) const override { return sides[d].centerHz; }
  SoapySDR::RangeList getSampleRateRange(const int, const size_t) const override { return {{1e5, 20e6}}; }
  void setSampleRate(const int d, const size_t, const double hz) override { sides[d].rateHz = CLOCK_HZ / std::floor(CLOCK_HZ / hz); }
  double getSampleRate(const int d, const size_t) const override { return sides[d].rateHz; }
  std::string getNativeStreamFormat(const int, const size_t, double &scale) const override {
    scale = fullScale();
    return has("bits", "8") ? SOAPY_SDR_CS8 : SOAPY_SDR_CS16;
  }
  size_t getStreamMTU(SoapySDR::Stream *) const override { return 4096; }

  SoapySDR::Stream *setupStream(const int d, const std::string &format, const std::vector<size_t> &, const Kwargs &) override {
    double scale;
    if (format != getNativeStreamFormat(d, 0, scale)) throw std::runtime_error("only the native format is offered");
    return reinterpret_cast<SoapySDR::Stream *>(&sides[d]);
  }
  void closeStream(SoapySDR::Stream *stream) override { setActive(sideOf(stream), false); }
  int activateStream(SoapySDR::Stream *stream, const int, const long long, const size_t) override {
    Side &side = sideOf(stream);
    side.position = 0;
    side.start = Clock::now();
    if (side.direction == SOAPY_SDR_TX) underflowDue = has("underflow", "yes");
    setActive(side, true);
    return 0;
  }
  int deactivateStream(SoapySDR::Stream *stream, const int, const long long) override {
    setActive(sideOf(stream), false);
    return 0;
  }

  int writeStream(SoapySDR::Stream *stream, const void *const *buffers, const size_t count, int &, const long long, const long timeoutUs) override {
    Side &side = sideOf(stream);
    std::unique_lock<std::mutex> lock(air.mutex);
    const auto hasRoom = [] { return air.active[SOAPY_SDR_TX] && (!air.active[SOAPY_SDR_RX] || air.samples.size() < AIR_SAMPLES); };
    if (!air.changed.wait_for(lock, std::chrono::microseconds(timeoutUs), hasRoom)) return SOAPY_SDR_TIMEOUT;
    if (!air.active[SOAPY_SDR_RX]) air.samples.clear();
    const auto code = [&](size_t i) -> float { return has("bits", "8") ? ((const int8_t *)buffers[0])[i] : ((const int16_t *)buffers[0])[i]; };
    const float scale = 0.05 * std::pow(10, side.gainDb / 20) / fullScale();
    for (size_t i = 0; i < count; i++) air.samples.emplace_back(scale * code(2 * i), scale * code(2 * i + 1));
    air.changed.notify_all();
    lock.unlock();
    side.position += count;
    pace(side);
    return count;
  }

  int readStream(SoapySDR::Stream *stream, void *const *buffers, const size_t wanted, int &flags, long long &timeNs, const long timeoutUs) override {
    Side &side = sideOf(stream);
    std::unique_lock<std::mutex> lock(air.mutex);
    const auto canRead = [] { return air.active[SOAPY_SDR_RX] && (!air.active[SOAPY_SDR_TX] || !air.samples.empty()); };
    if (!air.changed.wait_for(lock, std::chrono::microseconds(timeoutUs), canRead)) return SOAPY_SDR_TIMEOUT;
    size_t count = air.active[SOAPY_SDR_TX] ? std::min(wanted, air.samples.size()) : wanted;
    const long long lossAt = args.count("lose") ? std::stoll(args.at("lose")) : -1;
    if (side.position == lossAt) {
      // The server would throw away the first half of its packet if the second were an error.
      if (timeoutUs == 0) return SOAPY_SDR_TIMEOUT;
      side.position += LOST_SAMPLES;
      return SOAPY_SDR_OVERFLOW;
    }
    if (side.position < lossAt) count = std::min<size_t>(count, lossAt - side.position);
    flags = has("stamps", "no") ? 0 : SOAPY_SDR_HAS_TIME;
    timeNs = std::llround(1e9 * side.position / side.rateHz);
    const double top = fullScale(), gain = top * std::pow(10, side.gainDb / 20);
    const double stepRad = 2 * M_PI * (air.transmitHz - side.centerHz) / side.rateHz;
    const bool counter = has("counter", "yes"), narrow = has("bits", "8");
    for (size_t i = 0; i < count; i++, side.position++) {
      std::complex<double> sample = 0;
      if (air.active[SOAPY_SDR_TX]) {
        sample = std::complex<double>(air.samples.front()) * std::polar(gain, stepRad * side.position);
        air.samples.pop_front();
      }
      if (counter) sample = std::complex<double>(side.position % 1000, side.position / 1000 % 1000);
      for (int part = 0; part < 2; part++) {
        const double code = std::clamp(std::round(part ? sample.imag() : sample.real()), -top, top - 1);
        if (narrow) ((int8_t *)buffers[0])[2 * i + part] = code;
        else ((int16_t *)buffers[0])[2 * i + part] = code;
      }
    }
    air.changed.notify_all();
    lock.unlock();
    pace(side);
    return count;
  }

  int readStreamStatus(SoapySDR::Stream *stream, size_t &, int &, long long &, const long timeoutUs) override {
    if (sideOf(stream).direction == SOAPY_SDR_RX) return SOAPY_SDR_NOT_SUPPORTED;
    if (underflowDue.exchange(false)) return SOAPY_SDR_UNDERFLOW;
    std::this_thread::sleep_for(std::chrono::microseconds(std::min(timeoutUs, 5000L)));
    return SOAPY_SDR_TIMEOUT;
  }
};

SoapySDR::KwargsList find(const Kwargs &args) { return {args}; }
SoapySDR::Device *make(const Kwargs &args) { return new Loopback(args); }
const SoapySDR::Registry registration("loopback", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
