// An Arduino Uno behind a pseudo-terminal: simavr's ATmega328P, with a real boot loader in it.
//
//   cc uno.c -o uno -lsimavr
//   ./uno [optiboot.hex]
//
// It prints the terminal's path, and runs until Enter or the end of its input. A pseudo-terminal has no DTR to reset
// the chip with, so the boot loader waits for the first byte, and the board can be flashed once. Without a boot
// loader it never answers.

#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>

enum {
    CLOCK = 16000000,
    CYCLES_PER_MILLISECOND = CLOCK / 1000,
    BOOT_START = 0x7E00,
    // Optiboot blinks for 375 ms before it listens.
    BLINK_MILLISECONDS = 400,
};

static int terminal;
static bool uart_has_room;

static void fail(const char *what) {
    perror(what);
    exit(1);
}

static void open_terminal(void) {
    terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (terminal < 0 || grantpt(terminal) || unlockpt(terminal)) fail("posix_openpt");
    // The far end stays open, so that what the program says between avrdude and the monitor is kept.
    int far_end = open(ptsname(terminal), O_RDWR | O_NOCTTY);
    struct termios mode;
    if (far_end < 0 || tcgetattr(far_end, &mode)) fail(ptsname(terminal));
    cfmakeraw(&mode);
    if (tcsetattr(far_end, TCSANOW, &mode)) fail("tcsetattr");
}

static void announce_terminal(void) {
    puts(ptsname(terminal));
    fflush(stdout);
}

// Waits for at most that long, or forever if it is negative, and also ends the wait if `source` has a byte.
static void wait_for(int source, int milliseconds) {
    struct pollfd sources[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = source, .events = POLLIN}};
    if (poll(sources, 2, milliseconds) < 0) fail("poll");
    if (sources[0].revents) exit(0);
}

static double milliseconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static void on_uart_output(avr_irq_t *irq, uint32_t value, void *unused) {
    uint8_t byte = value;
    // As on a wire, a byte that nobody takes is lost.
    (void)!write(terminal, &byte, 1);
}

static void on_uart_room(avr_irq_t *irq, uint32_t value, void *unused) { uart_has_room = true; }

static void on_uart_full(avr_irq_t *irq, uint32_t value, void *unused) { uart_has_room = !value; }

static void skip_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

static void skip_log(avr_t *avr, const int level, const char *format, va_list arguments) {}

static avr_irq_t *uart(avr_t *avr, int line) { return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), line); }

// Debian's optiboot runs past the end of flash. What is cut off is only its jump to the program.
static void load_boot_loader(avr_t *avr, const char *path) {
    ihex_chunk_p chunks;
    int count = read_ihex_chunks(path, &chunks);
    if (count <= 0) fail(path);
    for (ihex_chunk_p chunk = chunks; chunk < chunks + count; chunk++) {
        for (uint32_t i = 0; i < chunk->size && chunk->baseaddr + i <= avr->flashend; i++) {
            avr->flash[chunk->baseaddr + i] = chunk->data[i];
        }
    }
}

// A chip whose reset button has just been let go.
static avr_t *make_chip(const char *boot_loader) {
    avr_global_logger_set(skip_log);
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    if (!avr || avr_init(avr)) fail("atmega328p");
    avr->frequency = CLOCK;
    avr->sleep = skip_sleep;
    avr->codeend = avr->flashend;
    load_boot_loader(avr, boot_loader);
    avr->pc = BOOT_START;
    avr_regbit_set(avr, avr->reset_flags.extrf);

    uint32_t no_console_and_no_naps = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console_and_no_naps);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUTPUT), on_uart_output, NULL);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XON), on_uart_room, NULL);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XOFF), on_uart_full, NULL);
    return avr;
}

static void run_for_a_millisecond(avr_t *avr) {
    static bool is_in_boot_loader = true;
    avr_cycle_count_t end = avr->cycle + CYCLES_PER_MILLISECOND;
    while (avr->cycle < end && avr->state != cpu_Done && avr->state != cpu_Crashed) {
        avr_run(avr);
        // The boot loader leaves by a watchdog reset. A second reset turns the watchdog off, as it would have.
        if (is_in_boot_loader && avr->pc < BOOT_START) {
            is_in_boot_loader = uart_has_room = false;
            avr_reset(avr);
        }
    }
}

int main(int argc, char **argv) {
    open_terminal();
    if (argc < 2) {
        announce_terminal();
        wait_for(-1, -1);
    }
    avr_t *avr = make_chip(argv[1]);
    for (int i = 0; i < BLINK_MILLISECONDS; i++) run_for_a_millisecond(avr);
    announce_terminal();
    wait_for(terminal, -1);

    // The chip must never be ahead of real time, or its watchdog would not wait for avrdude.
    for (;;) {
        double start = milliseconds_now();
        uint8_t byte;
        while (uart_has_room && read(terminal, &byte, 1) == 1) avr_raise_irq(uart(avr, UART_IRQ_INPUT), byte);
        run_for_a_millisecond(avr);
        wait_for(-1, milliseconds_now() - start < 1 ? 1 : 0);
    }
}
