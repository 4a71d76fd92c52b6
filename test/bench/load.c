/*
 * A closed-loop load generator that replays encoded LDAP requests against 127.0.0.1. It only
 * frames the replies, so that it costs far less than either server.
 *
 *   load PORT FILE SECONDS CONNECTIONS PAGE_SIZE ONE_BY_ONE
 *
 * FILE holds protocol operations: a writer's bind, the binds of one or more readers, then the work.
 * The connections and the requests are dealt out to the readers in turn. With SECONDS at zero the
 * work is done once. With PAGE_SIZE above zero each search is paged to its end. With ONE_BY_ONE at 1
 * replies are taken as OpenLDAP's client library takes them, at three system calls a message.
 * Prints JSON, and fails on any error result.
 */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { MOST_CONNECTIONS = 256, MOST_SAMPLES = 1 << 23, INPUT_SIZE = 1 << 25, HEAD_SIZE = 8 };
enum { BIND = 0x60, SEARCH = 0x63, ENTRY = 0x64, COMPARE = 0x6e, COMPARE_FALSE = 5, COMPARE_TRUE = 6 };

typedef unsigned char byte;
typedef struct { const byte *start, *content, *end; } element;
typedef struct { int reader, writer, id; element request; double since; byte *input; size_t held; } worker;

static const char PAGING[] = "1.2.840.113556.1.4.319";
static const double SLOW_SECONDS = 0.1;
static int page_size, one_by_one;
static long entries;

static void fail(const char *why) {
  fprintf(stderr, "load: %s\n", why);
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static element element_at(const byte *start) {
  size_t digits = start[1] & 0x80 ? start[1] & 0x7f : 0, length = digits ? 0 : start[1];
  for (size_t i = 0; i < digits; i++) length = length << 8 | start[2 + i];
  return (element){start, start + 2 + digits, start + 2 + digits + length};
}

static byte *put(byte *at, const void *bytes, size_t length) {
  return (byte *)memcpy(at, bytes, length) + length;
}

/* Cookies are short, so every length here fits in one byte. */
static byte *put_paging(byte *at, element cookie) {
  byte size = cookie.end - cookie.content, oid = sizeof PAGING - 1;
  at = put(at, (byte[]){0xa0, oid + size + 14, 0x30, oid + size + 12, 4, oid}, 6);
  at = put(at, PAGING, oid);
  at = put(at, (byte[]){4, size + 8, 0x30, size + 6, 2, 2, page_size >> 8, page_size, 4, size}, 10);
  return size ? put(at, cookie.content, size) : at;
}

static int socket_of(const worker *w) {
  return *w->request.start == SEARCH || *w->request.start == COMPARE ? w->reader : w->writer;
}

static void send_request(worker *w, int socket, element cookie) {
  static byte message[1 << 16];
  int id = 0x100 + w->id++ % 0x7000;
  byte *at = put(message + 4, (byte[]){2, 2, id >> 8, id}, 4);
  at = put(at, w->request.start, w->request.end - w->request.start);
  if (page_size && *w->request.start == SEARCH) at = put_paging(at, cookie);
  size_t length = at - message - 4;
  put(message, (byte[]){0x30, 0x82, length >> 8, length}, 4);
  if (write(socket, message, at - message) != at - message) fail("a request was not sent whole");
}

/* The paging control is the only one asked for, and its value is its last element. */
static element cookie_in(const byte *controls) {
  element control = element_at(element_at(controls).content), value = element_at(control.content);
  while (value.end < control.end) value = element_at(value.end);
  return element_at(element_at(element_at(value.content).content).end);
}

static void read_more(worker *w, int socket, size_t most) {
  ssize_t count = read(socket, w->input + w->held, most);
  if (count <= 0) fail("the server closed the connection");
  w->held += count;
}

/* The first bytes, which tell the length, and then the rest of that one message. */
static void read_message(worker *w, int socket) {
  if (w->held < HEAD_SIZE) read_more(w, socket, HEAD_SIZE - w->held);
  if (w->held >= HEAD_SIZE) read_more(w, socket, element_at(w->input).end - w->input - w->held);
}

/* Reads once. Returns whether the request is finished. */
static int receive_once(worker *w, int socket) {
  if (one_by_one) read_message(w, socket);
  else read_more(w, socket, INPUT_SIZE - w->held);
  const byte *at = w->input, *end = w->input + w->held;
  for (element message; end - at >= 10 && (message = element_at(at)).end <= end; at = message.end) {
    element reply = element_at(element_at(message.content).end);
    if (*reply.start == ENTRY) {
      entries++;
      continue;
    }
    int code = reply.content[2];
    if (code != 0 && code != COMPARE_FALSE && code != COMPARE_TRUE) {
      fprintf(stderr, "load: result code %d\n", code);
      exit(1);
    }
    w->held = 0;
    element cookie = reply.end < message.end ? cookie_in(reply.end) : (element){0};
    if (cookie.end == cookie.content) return 1;
    send_request(w, socket, cookie);
    return 0;
  }
  w->held = end - at;
  if (at != w->input) memmove(w->input, at, w->held);
  return 0;
}

/* A library's caller stays with one connection for as long as that has something. */
static int receive(worker *w, int socket) {
  struct pollfd input = {socket, POLLIN, 0};
  do {
    if (receive_once(w, socket)) return 1;
  } while (one_by_one && poll(&input, 1, 0) > 0);
  return 0;
}

static int open_and_bind(worker *w, int port, element bind) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
  if (connect(fd, (struct sockaddr *)&address, sizeof address)) fail("cannot connect");
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  w->request = bind;
  send_request(w, fd, (element){0});
  while (!receive(w, fd)) continue;
  return fd;
}

static element read_file(const char *path) {
  FILE *file = fopen(path, "rb");
  if (!file || fseek(file, 0, SEEK_END)) fail("cannot read the requests");
  size_t size = ftell(file);
  byte *bytes = malloc(size);
  rewind(file);
  if (fread(bytes, 1, size, file) != size) fail("cannot read the requests");
  return (element){bytes, bytes, bytes + size};
}

static const byte *skip(const byte *at, int count, const byte *end) {
  while (count-- > 0 && at < end) at = element_at(at).end;
  return at;
}

static int ascending(const void *a, const void *b) {
  return (*(float *)a > *(float *)b) - (*(float *)a < *(float *)b);
}

int main(int argc, char **argv) {
  if (argc != 7 || atoi(argv[4]) > MOST_CONNECTIONS) fail("see the usage in load.c");
  int port = atoi(argv[1]), connections = atoi(argv[4]), busy = 0;
  double seconds = atof(argv[3]);
  page_size = atoi(argv[5]);
  one_by_one = atoi(argv[6]);
  element file = read_file(argv[2]), writer = element_at(file.start);
  const byte *work = writer.end, *next[MOST_CONNECTIONS];
  int readers = 0;
  for (; *work == BIND; work = element_at(work).end) readers++;
  if (readers > connections) fail("each reader needs a connection");
  for (int i = 0; i < readers; i++) next[i] = skip(work, i, file.end);

  static worker workers[MOST_CONNECTIONS];
  static struct pollfd waits[MOST_CONNECTIONS];
  static float samples[MOST_SAMPLES];
  for (worker *w = workers; w < workers + connections; w++) {
    w->input = malloc(INPUT_SIZE);
    w->reader = open_and_bind(w, port, element_at(skip(writer.end, (w - workers) % readers, work)));
    w->writer = open_and_bind(w, port, writer);
    waits[w - workers] = (struct pollfd){-1, POLLIN, 0};
  }

  long done = 0;
  clock_t cpu = clock();
  double start = now(), slow_until = 0;
  do {
    if (busy) poll(waits, connections, -1);
    for (int i = 0; i < connections; i++) {
      worker *w = workers + i;
      if (waits[i].fd >= 0) {
        if (!waits[i].revents || !receive(w, waits[i].fd)) continue;
        double took = samples[done++ % MOST_SAMPLES] = now() - w->since;
        if (took > SLOW_SECONDS) slow_until = now() - start;
        waits[i].fd = -1;
        busy--;
      }
      int reader = i % readers;
      if (seconds && next[reader] == file.end) next[reader] = skip(work, reader, file.end);
      if (next[reader] == file.end || (seconds && now() - start > seconds)) continue;
      w->request = element_at(next[reader]);
      next[reader] = skip(next[reader], readers, file.end);
      w->since = now();
      send_request(w, waits[i].fd = socket_of(w), (element){0});
      busy++;
    }
  } while (busy);

  double elapsed = now() - start, own = (double)(clock() - cpu) / CLOCKS_PER_SEC;
  long kept = done < MOST_SAMPLES ? done : MOST_SAMPLES;
  qsort(samples, kept, sizeof *samples, ascending);
  printf("{\"operations\":%ld,\"seconds\":%f,\"entries\":%ld,\"generatorCpu\":%f,", done, elapsed, entries, own);
  printf("\"slowUntil\":%f,", slow_until);
  printf("\"medianMs\":%f,\"p99Ms\":%f}\n", samples[kept / 2] * 1e3, samples[kept * 99 / 100] * 1e3);
}
