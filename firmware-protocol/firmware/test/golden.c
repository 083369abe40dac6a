/* Checks the framing and the messages against golden-frames.txt. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "uwb_frame.h"
#include "uwb_hal.h"

static uint8_t sent[2 * UWB_MAX_FRAME_BYTES];
static size_t sent_count;
/* One decoder takes every frame, so each good frame also shows recovery from the bad ones before it. */
static uwb_decoder decoder;
static uwb_Envelope envelope;
static uwb_span data;

void uwb_hal_write(const uint8_t *bytes, size_t count) {
  if (count > sizeof sent - sent_count) abort();
  memcpy(sent + sent_count, bytes, count);
  sent_count += count;
}

void uwb_hal_flush(void) {}

static size_t from_hex(const char *text, uint8_t *bytes) {
  size_t count = 0;
  for (unsigned byte; sscanf(text + 2 * count, "%2x", &byte) == 1;) bytes[count++] = (uint8_t)byte;
  return count;
}

static int count_good(const uint8_t *frame, size_t length) {
  int good = 0;
  for (size_t i = 0; i < length; i++) good += uwb_frame_take(&decoder, frame[i], &envelope, &data) == UWB_FRAME_GOOD;
  return good;
}

/* Fields whose meaning a round trip alone would not prove. */
static bool fields_agree(const char *name) {
  const uwb_Request *request = &envelope.body.request;
  if (strcmp(name, "fire") == 0) {
    return request->session == 0x11223344 && request->id == 7 && request->role == uwb_ROLE_GENERATOR &&
           request->which_call == uwb_Request_fire_tag && request->call.fire.repeat;
  }
  if (strcmp(name, "configure") == 0) {
    return request->call.configure.format.center_hz == 3993600000.0 && request->call.configure.gain_db == -6;
  }
  if (strcmp(name, "upload-chunk") == 0) return data.count == 8 && uwb_read_u16(data.bytes) == 0x4000;
  if (strcmp(name, "stream-chunk") == 0) return envelope.body.stream_chunk.first_sample == 5000000000u;
  return true;
}

static bool frame_holds(const char *name, uint8_t *frame, size_t length) {
  for (size_t bit = 8; bit < 8 * (length - 1); bit++) {
    frame[bit / 8] ^= (uint8_t)(1 << bit % 8);
    const int good = count_good(frame, length);
    frame[bit / 8] ^= (uint8_t)(1 << bit % 8);
    if (good != 0) return false;
  }
  if (count_good(frame, length) != 1 || !fields_agree(name)) return false;
  sent_count = 0;
  uwb_frame_send(&envelope, data);
  return sent_count == length && memcmp(sent, frame, length) == 0;
}

int main(int argc, char **argv) {
  static char line[8192];
  static uint8_t frame[sizeof line / 2];
  char name[64] = "";
  int checked = 0;
  int failed = 0;
  FILE *file = argc == 2 ? fopen(argv[1], "r") : NULL;
  while (file && fgets(line, sizeof line, file)) {
    const bool good = strncmp(line, "frame ", 6) == 0;
    if (sscanf(line, "name %63s", name) == 1 || (!good && strncmp(line, "reject ", 7) != 0)) continue;
    const size_t length = from_hex(strchr(line, ' ') + 1, frame);
    checked++;
    if (good ? frame_holds(name, frame, length) : count_good(frame, length) == 0) continue;
    printf("FAILED: %s\n", name);
    failed++;
  }
  printf("%d of %d golden frames hold\n", checked - failed, checked);
  return checked > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
