# A host runs no handlers, and says so.
# stderr: uses the interrupt vector SPM_READY
target atmega328p

isr SPM_Ready { return }

@main { @sleep() }
