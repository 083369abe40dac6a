/* Frames: COBS with a CRC-32, between zeros [1.1]. */
#ifndef UWB_FRAME_H
#define UWB_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "wire.pb.h"

/* The longest envelope with its CRC, from 512 up. One buffer of this size is most of the core's RAM. */
#ifndef UWB_MAX_FRAME_BYTES
#define UWB_MAX_FRAME_BYTES 1024
#endif

/* Room enough for all of a chunk's frame but its data. */
#define UWB_CHUNK_OVERHEAD_BYTES 64

/* Bytes that belong to someone else. */
typedef struct {
  const uint8_t *bytes;
  size_t count;
} uwb_span;

/* Starts zeroed. */
typedef struct {
  uint8_t bytes[UWB_MAX_FRAME_BYTES];
  size_t count;
  uint8_t left_in_block;
  bool zero_owed; /* The last block stood for a zero, which counts only if another block follows. */
  bool started;
  bool oversize;
} uwb_decoder;

typedef enum { UWB_FRAME_NONE, UWB_FRAME_GOOD, UWB_FRAME_BAD } uwb_frame_result;

/* Takes one byte. When it ends a good frame, `envelope` is decoded, and `data` points into the decoder until the next. */
uwb_frame_result uwb_frame_take(uwb_decoder *decoder, uint8_t byte, uwb_Envelope *envelope, uwb_span *data);

/* Sends an envelope and its data through uwb_hal_write, with no buffer for the whole frame. */
void uwb_frame_send(uwb_Envelope *envelope, uwb_span data);

static inline uint16_t uwb_read_u16(const uint8_t *bytes) { return (uint16_t)(bytes[0] | (unsigned)bytes[1] << 8); }

static inline uint32_t uwb_read_u32(const uint8_t *bytes) {
  return uwb_read_u16(bytes) | (uint32_t)uwb_read_u16(bytes + 2) << 16;
}

#endif
