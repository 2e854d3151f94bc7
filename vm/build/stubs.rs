//! The ways between the host, the interpreter and compiled code.

#![expect(clippy::useless_conversion, reason = "`dynasm!` converts every register number")]

use dynasmrt::{DynasmApi, DynasmLabelApi, dynasm};

use crate::image::Assembler;
use crate::offsets::*;

/// Writes the stubs, and gives Rust constants for their offsets.
pub fn write(code: &mut Assembler) -> String {
    let mut constants = String::new();
    let mut name =
        |code: &Assembler, name: &str| constants += &format!("pub const {name}: usize = {};\n", code.offset().0);

    // `fn(descriptor, guest_stack) -> bool`: calls a function, and gives whether it was stopped.
    name(code, "ENTER_GUEST");
    dynasm!(code
        ; .arch x64
        ; push rbx ; push rbp ; push r12 ; push r13 ; push r14 ; push r15 ; push rax
        ; gs mov [HOST_STACK], rsp
        ; mov rsp, rsi
        ; mov rax, rdi
    );
    load_arguments(code);
    dynasm!(code ; .arch x64 ; call QWORD [rax]);
    name(code, "RETURNED_TO_HOST");
    dynasm!(code
        ; .arch x64
        ; gs mov [TRANSFER], rax
        ; gs mov [TRANSFER + 8], rdx
        ; xor eax, eax
        ; jmp >leave
    );
    // Drops all the guest's frames at once.
    name(code, "STOP");
    dynasm!(code
        ; .arch x64
        ; ->stop:
        ; mov eax, 1
        ; leave:
        ; gs mov rsp, [HOST_STACK]
        ; pop rcx ; pop r15 ; pop r14 ; pop r13 ; pop r12 ; pop rbp ; pop rbx
        ; ret
    );

    // The entry of every service, helper and import.
    code.align(64, 0xCC);
    name(code, "HOST_ENTRY");
    save_arguments(code);
    on_host_stack(code, CALL_HOST);
    dynasm!(code
        ; .arch x64
        ; test al, al
        ; jnz ->stop
        ; gs mov rax, [TRANSFER]
        ; gs mov rdx, [TRANSFER + 8]
        ; ret
    );

    // The entry of a function that is new or has become hot. The host says where to go on.
    name(code, "PROMOTE_ENTRY");
    dynasm!(code ; .arch x64 ; ->promote_entry:);
    save_arguments(code);
    dynasm!(code ; .arch x64 ; gs mov [TRANSFER - 8], rax ; mov edx, ON_ENTRY as i32);
    on_host_stack(code, PROMOTE);
    dynasm!(code ; .arch x64 ; test rax, rax ; jz ->stop ; mov rdx, rax ; gs mov rax, [TRANSFER - 8]);
    load_arguments(code);
    dynasm!(code ; .arch x64 ; jmp rdx);

    // A loop is hot: `rax` is the descriptor and `edx` the block. If there is compiled code, it
    // takes the registers from the frame and finishes the call; otherwise this returns.
    dynasm!(code ; .arch x64 ; ->promote_loop: ; push r11 ; push rax);
    on_host_stack(code, PROMOTE);
    dynasm!(code
        ; .arch x64
        ; pop rcx
        ; pop r11
        ; test rax, rax
        ; jnz >compiled
        ; ret
        ; compiled:
        ; mov ecx, [rcx + FRAME_BYTES]
        ; mov [rsp], rcx
        ; lea rdi, [rsp + 8]
        ; call rax
    );
    name(code, "RETURNED_FROM_LOOP");
    dynasm!(code ; .arch x64 ; pop rcx ; add rsp, rcx ; ret);

    name(code, "STACK_OVERFLOW");
    dynasm!(code ; .arch x64 ; ->stack_overflow: ; ud2);
    dynasm!(code ; .arch x64 ; ->bad_call: ; ud2);

    // The entries of interpreted functions, by how many parameters come in registers.
    let (mut counted, mut uncounted) = (Vec::new(), Vec::new());
    for params in 0..=ARGUMENTS.len() {
        code.align(64, 0xCC);
        counted.push(code.offset().0);
        dynasm!(code ; .arch x64 ; sub DWORD [rax + COUNTDOWN], 1 ; js ->promote_entry);
        uncounted.push(code.offset().0);
        dynasm!(code
            ; .arch x64
            ; mov r11d, [rax + FRAME_BYTES]
            ; mov rdx, rsp
            ; sub rdx, r11
            ; gs cmp rdx, [STACK_LIMIT]
            ; jb ->stack_overflow
            ; mov rsp, rdx
        );
        for (slot, &register) in (0..).zip(&ARGUMENTS[..params]) {
            dynasm!(code ; .arch x64 ; mov [BYTE rsp + 8 * slot], Rq(register));
        }
        dynasm!(code ; .arch x64 ; mov r11, [rax + THREADED_CODE] ; jmp QWORD [r11]);
    }
    constants
        + &format!(
            "pub const COUNTED_ENTRIES: [usize; 7] = {counted:?};\npub const UNCOUNTED_ENTRIES: [usize; 7] = {uncounted:?};\n"
        )
}

fn save_arguments(code: &mut Assembler) {
    for (index, register) in (0..).zip(ARGUMENTS) {
        dynasm!(code ; .arch x64 ; gs mov [TRANSFER + 8 * index], Rq(register));
    }
}

fn load_arguments(code: &mut Assembler) {
    for (index, register) in (0..).zip(ARGUMENTS) {
        dynasm!(code ; .arch x64 ; gs mov Rq(register), [TRANSFER + 8 * index]);
    }
}

/// Calls `function(context, id of the descriptor in rax, edx)`.
fn on_host_stack(code: &mut Assembler, function: i32) {
    dynasm!(code
        ; .arch x64
        ; gs mov [GUEST_STACK], rsp
        ; gs mov rsp, [HOST_STACK]
        ; gs mov rdi, [SELF]
        ; mov esi, [rax + ID]
        ; gs call QWORD [function]
        ; gs mov rsp, [GUEST_STACK]
    );
}
