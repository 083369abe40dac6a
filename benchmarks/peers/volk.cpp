// VOLK's K = 7 Viterbi pass, with a traceback of ours since it has none, and its conversion of 16-bit samples.
#include "peer.h"
#include <random>
#include <volk/volk.h>
#include <volk/volk_alloc.hh>

static void viterbi() {
  const int frameBits = 8192, tail = 6, frameCount = 64, stepCount = frameBits + tail;
  const unsigned taps[] = {0x6d, 0x4f};
  std::mt19937 random(1);
  std::normal_distribution<float> noise(0, 32 * std::pow(10.f, -0.15f));
  std::vector<uint8_t> sent(frameCount * frameBits), decoded(sent.size());
  volk::vector<uint8_t> soft, expected, older(64), newer(64);
  for (int frame = 0; frame < frameCount; frame++) {
    for (unsigned step = 0, shift = 0; step < stepCount; step++) {
      shift <<= 1;
      if (step < frameBits) shift |= sent[frame * frameBits + step] = random() & 1;
      for (unsigned tap : taps) soft.push_back(std::clamp(96 + 64 * __builtin_parity(shift & tap) + noise(random), 0.f, 255.f));
    }
  }
  for (unsigned tap : taps) {
    for (unsigned state = 0; state < 64; state += 2) expected.push_back(255 * __builtin_parity(state & tap));
  }
  volk::vector<uint64_t> choices(stepCount);
  const auto decodeAll = [&] {
    for (int frame = 0; frame < frameCount; frame++) {
      std::fill(older.begin(), older.end(), 63);
      older[0] = 0;
      std::fill(choices.begin(), choices.end(), 0);
      volk_8u_x4_conv_k7_r2_8u(newer.data(), older.data(), &soft[2 * frame * stepCount], (uint8_t *)choices.data(),
                               frameBits, tail, expected.data());
      uint8_t *bit = &decoded[(frame + 1) * frameBits];
      const uint64_t *choice = choices.data() + stepCount;
      for (unsigned state = 0, left = frameBits; left > 0; left--) {
        const unsigned oldest = *--choice >> state & 1;
        *--bit = oldest;
        state = oldest << 5 | state >> 1;
      }
    }
  };
  const auto ber = [&] {
    double wrong = 0;
    for (size_t i = 0; i < sent.size(); i++) wrong += sent[i] ^ decoded[i];
    return wrong / sent.size();
  };
  measure("viterbi", "volk", "Mbit/s", sent.size(), decodeAll, ber, 2e-3);
}

static void convert() {
  volk::vector<int16_t> codes(2 * 4096, -8192);
  volk::vector<float> samples(codes.size());
  const auto hundred = [&] {
    for (int i = 0; i < 100; i++) volk_16i_s32f_convert_32f(samples.data(), codes.data(), 32768, codes.size());
  };
  const auto wrong = [&] { return double(samples.size() - std::count(samples.begin(), samples.end(), -0.25f)); };
  measure("convert", "volk", "MS/s", 100 * 4096, hundred, wrong, 0);
}

int main() {
  viterbi();
  convert();
}
