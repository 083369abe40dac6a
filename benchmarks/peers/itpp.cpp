// IT++'s LDPC and turbo decoders, each in both its exact and its faster form.
// The argument is the WiMAX base matrix for z = 44, with rows between semicolons.
#include "peer.h"
#include <itpp/itcomm.h>

using namespace itpp;

static vec overAwgn(const bvec &bits, double variance) {
  return BPSK().modulate_bits(bits) + std::sqrt(variance) * randn(bits.size());
}

static void ldpc(const char *baseMatrix) {
  const int frameCount = 100, dataBits = 528;
  const double variance = 1 / inv_dB(2.0);
  BLDPC_Parity parity(imat(baseMatrix), 44);
  BLDPC_Generator generator(&parity);
  LDPC_Code code(&parity, &generator, false);
  code.set_exit_conditions(50, true, false);
  std::vector<bvec> sent;
  std::vector<QLLRvec> soft, decoded(frameCount);
  for (int frame = 0; frame < frameCount; frame++) {
    sent.push_back(randb(dataBits));
    soft.push_back(code.get_llrcalc().to_qllr(2 / variance * overAwgn(code.encode(sent.back()), variance)));
  }
  const auto decodeAll = [&] {
    for (int frame = 0; frame < frameCount; frame++) code.bp_decode(soft[frame], decoded[frame]);
  };
  const auto fer = [&] {
    double wrong = 0;
    for (int frame = 0; frame < frameCount; frame++) wrong += bvec(decoded[frame].left(dataBits) < 0) != sent[frame];
    return wrong / frameCount;
  };
  measure("ldpc", "itpp-bp", "Mbit/s", frameCount * dataBits, decodeAll, fer, 0.15);
  // With no correction table, belief propagation is min-sum.
  code.set_llrcalc(LLR_calc_unit(12, 0, 7));
  measure("ldpc", "itpp-minsum", "Mbit/s", frameCount * dataBits, decodeAll, fer, 0.15);
}

static void turbo(const char *peer, const char *metric) {
  const int blockBits = 4098;
  const double variance = 1.5 / inv_dB(1.5);
  Turbo_Codec code;
  code.set_parameters(ivec("7 5"), ivec("7 5"), 3, sort_index(randu(blockBits)), 8, metric);
  code.set_awgn_channel_parameters(1, 2 * variance);
  bvec sent = randb(2 * blockBits), coded, decoded;
  code.encode(sent, coded);
  const vec soft = overAwgn(coded, variance);
  const auto ber = [&] { return BERC::count_errors(sent, decoded) / sent.size(); };
  measure("turbo-logmap", peer, "Mbit/s", sent.size(), [&] { code.decode(soft, decoded); }, ber, 2e-3);
}

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  RNG_reset(1);
  ldpc(argv[1]);
  turbo("itpp", "LOGMAP");
  turbo("itpp-table", "TABLE");
}
