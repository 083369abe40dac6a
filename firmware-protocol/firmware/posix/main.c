/* The board of the POSIX port: a clock, and a serial port or a pseudo-terminal of its own. */
#define _XOPEN_SOURCE 700

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "uwb_device.h"
#include "uwb_hal.h"

#define POLL_MS 20
#define WRITE_PATIENCE_MS 100

static int port;
static uint8_t queued[16384];
static size_t queued_count;

static void fail(const char *what) {
  uwb_hang_up();
  perror(what);
  exit(EXIT_FAILURE);
}

static struct timespec now(clockid_t clock) {
  struct timespec moment;
  clock_gettime(clock, &moment);
  return moment;
}

uint32_t uwb_hal_millis(void) {
  const struct timespec moment = now(CLOCK_MONOTONIC);
  return (uint32_t)moment.tv_sec * 1000u + (uint32_t)(moment.tv_nsec / 1000000);
}

uint32_t uwb_hal_boot_id(void) { return (uint32_t)now(CLOCK_REALTIME).tv_nsec ^ (uint32_t)getpid() << 16; }

void uwb_hal_flush(void) {
  /* Once the host has stopped reading, nothing more is waited for until it reads again. */
  static bool stuck;
  for (size_t at = 0; at < queued_count;) {
    struct pollfd room = {.fd = port, .events = POLLOUT};
    const ssize_t count = write(port, queued + at, queued_count - at);
    if (count > 0) at += (size_t)count;
    stuck = count <= 0 && (stuck || errno != EAGAIN || poll(&room, 1, WRITE_PATIENCE_MS) <= 0);
    if (stuck) break;
  }
  queued_count = 0;
}

void uwb_hal_write(const uint8_t *bytes, size_t count) {
  if (count > sizeof queued - queued_count) uwb_hal_flush();
  memcpy(queued + queued_count, bytes, count);
  queued_count += count;
}

static int open_raw(const char *path) {
  struct termios settings;
  const int descriptor = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
  if (descriptor < 0 || tcgetattr(descriptor, &settings) != 0) fail(path);
  settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
  settings.c_cflag = CS8 | CREAD | CLOCAL;
  settings.c_cc[VMIN] = 1;
  settings.c_cc[VTIME] = 0;
  cfsetispeed(&settings, B115200);
  cfsetospeed(&settings, B115200);
  if (tcsetattr(descriptor, TCSANOW, &settings) != 0) fail(path);
  return descriptor;
}

static int open_pseudo_terminal(void) {
  const int master = posix_openpt(O_RDWR | O_NOCTTY);
  if (master < 0 || grantpt(master) != 0 || unlockpt(master) != 0 || fcntl(master, F_SETFL, O_NONBLOCK) != 0) {
    fail("pseudo-terminal");
  }
  /* The host's end is held open too, so that hosts can come and go as they do on a real serial line. */
  open_raw(ptsname(master));
  printf("serial:%s\n", ptsname(master));
  fflush(stdout);
  return master;
}

int main(int argc, char **argv) {
  if (argc > 2 || (argc == 2 && argv[1][0] == '-')) {
    fputs("Usage: uwbench-loopback [PORT]\nWith no port it makes a pseudo-terminal, and prints its address.\n", stderr);
    return 2;
  }
  port = argc == 2 ? open_raw(argv[1]) : open_pseudo_terminal();
  uwb_init();
  for (;;) {
    uint8_t bytes[4096];
    struct pollfd input = {.fd = port, .events = POLLIN};
    if (poll(&input, 1, uwb_poll() ? 0 : POLL_MS) <= 0) continue;
    const ssize_t count = read(port, bytes, sizeof bytes);
    if (count > 0) uwb_receive(bytes, (size_t)count);
    else if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
      if (count == 0) errno = EIO;
      fail("the port hung up");
    }
  }
}
