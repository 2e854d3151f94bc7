/*
 * Runs an image on a simulated chip until it jumps to itself with interrupts off.
 *
 *   chip NAME IMAGE.hex
 *
 * Standard input and output are the chip's first UART. The last line of standard error has r24 and
 * the most bytes that were on the stack. The exit status is 1 if the program crashed or never ended.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <simavr/avr_eeprom.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>

#define MOST_CYCLES 400000000
#define EEPROM_BASE 0x810000
#define OUT_SPH 0xBE0E
#define OUT_SPL 0xBE0D
#define OUT_MASK 0xFE0F

static FILE *output;

static void load(avr_t *avr, FILE *image)
{
    avr_eeprom_desc_t eeprom = {.size = avr->e2end + 1};
    avr_ioctl(avr, AVR_IOCTL_EEPROM_GET, &eeprom);
    unsigned base = 0, count, address, kind, value;
    int is_first = 1;
    while (fscanf(image, " :%2x%4x%2x", &count, &address, &kind) == 3) {
        if (kind == 4 && fscanf(image, "%4x", &value) == 1)
            base = value << 16;
        for (address += base; kind == 0 && count-- && fscanf(image, "%2x", &value) == 1; address++) {
            /* A boot loader starts at its own first address, as the BOOTRST fuse arranges. */
            if (is_first)
                avr->pc = address, is_first = 0;
            *(address < EEPROM_BASE ? &avr->flash[address] : &eeprom.ee[address - EEPROM_BASE]) = value;
        }
        if (fscanf(image, "%2x", &value) != 1)
            return;
    }
}

static void on_byte(avr_irq_t *irq, uint32_t byte, void *unused)
{
    fputc(byte, output);
}

static void on_ready(avr_irq_t *irq, uint32_t value, void *receiver)
{
    int byte = getchar();
    if (byte != EOF)
        avr_raise_irq(receiver, byte);
}

static void connect_uart(avr_t *avr)
{
    for (char unit = '0'; unit <= '1'; unit++) {
        avr_irq_t *irqs = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ(unit), 0);
        uint32_t no_echo = 0;
        if (irqs) {
            avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS(unit), &no_echo);
            avr_irq_register_notify(irqs + UART_IRQ_OUTPUT, on_byte, NULL);
            avr_irq_register_notify(irqs + UART_IRQ_OUT_XON, on_ready, irqs + UART_IRQ_INPUT);
            return;
        }
    }
}

static void never_wait(avr_t *avr, avr_cycle_count_t cycles)
{
}

int main(int argc, char **argv)
{
    /* simavr has things of its own to print. */
    output = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    avr_t *avr = argc == 3 ? avr_make_mcu_by_name(argv[1]) : NULL;
    FILE *image = avr ? fopen(argv[2], "r") : NULL;
    if (!image || avr_init(avr) != 0)
        return 2;
    avr->frequency = 16000000;
    avr->sleep = never_wait;
    avr_reset(avr);
    /* A real chip wakes up with anything in its registers and SRAM. */
    memset(avr->data, 0xA5, 32);
    unsigned sram = avr->ioend < R_SREG ? R_SREG + 1 : avr->ioend + 1;
    memset(avr->data + sram, 0xA5, avr->ramend + 1 - sram);
    load(avr, image);
    connect_uart(avr);

    unsigned lowest = avr->ramend;
    for (int is_half_set = 0; avr->cycle < MOST_CYCLES;) {
        avr_flashaddr_t pc = avr->pc;
        unsigned opcode = (avr->flash[pc] | avr->flash[pc + 1] << 8) & OUT_MASK;
        int state = avr_run(avr);
        if (state == cpu_Crashed)
            break;
        /* The stack pointer means nothing between the writes to its halves. */
        is_half_set = opcode == OUT_SPH || (is_half_set && opcode != OUT_SPL);
        unsigned pointer = avr->data[R_SPL] | avr->data[R_SPH] << 8;
        if (!is_half_set && pointer < lowest)
            lowest = pointer;
        if (state == cpu_Done || (avr->pc == pc && !avr->sreg[S_I])) {
            fflush(stdout);
            fprintf(stderr, "\n%u %u\n", avr->data[24], avr->ramend - lowest);
            return fclose(output) != 0;
        }
    }
    fprintf(stderr, "crashed or never ended, at %#x\n", avr->pc);
    return 1;
}
