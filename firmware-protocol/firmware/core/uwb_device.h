/* The device's side of the uwbench wire protocol. Numbers in brackets are clauses of specification.md.
 *
 * Call all of these from one thread, and none from an interrupt. A port supplies the functions of uwb_hal.h. */
#ifndef UWB_DEVICE_H
#define UWB_DEVICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Once, after reset. It switches the output off before it says anything. */
void uwb_init(void);

/* Bytes from the host, cut anywhere. Requests are carried out and answered before it returns. */
void uwb_receive(const uint8_t *bytes, size_t count);

/* At least every 50 ms: it enforces the leases and sends streams. True if it has more to send at once. */
bool uwb_poll(void);

/* When the link is known to be gone, as at a USB reset or the end of a TCP connection [5.6]. */
void uwb_hang_up(void);

/* Sends a line of text. The host quotes the last one if the device then resets or falls silent. */
void uwb_log(const char *text);

#endif
