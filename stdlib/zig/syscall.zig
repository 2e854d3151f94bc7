// Linux's system calls. A failure is `-errno`.
//
// `read`, `write` and `exit` go straight to the run time's services, so that they work on a chip too.

pub const MMAP_PROT_NONE = 0;
pub const MMAP_PROT_READ = 1;
pub const MMAP_PROT_WRITE = 2;
pub const MMAP_PROT_EXEC = 4;

pub const MMAP_MAP_FILE = 0;
pub const MMAP_MAP_SHARED = 1;
pub const MMAP_MAP_PRIVATE = 2;
pub const MMAP_MAP_FIXED = 16;
pub const MMAP_MAP_ANON = 32;

const SYS_mmap = 9;
const SYS_munmap = 11;
const SYS_getrandom = 318;

pub fn read(fd: isize, buf: &u8, count: isize) -> isize {
    @sys_read(fd, buf, count)
}

pub fn write(fd: isize, buf: &const u8, count: isize) -> isize {
    @sys_write(fd, buf, count)
}

pub fn exit(status: i32) -> unreachable {
    @sys_exit(status)
}

pub fn getrandom(buf: &u8, count: isize, flags: u32) -> isize {
    @sys_syscall(SYS_getrandom, buf, count, isize(flags), 0, 0, 0)
}

pub fn mmap(address: isize, length: isize, prot: isize, flags: isize, fd: isize, offset: isize) -> isize {
    @sys_syscall(SYS_mmap, address, length, prot, flags, fd, offset)
}

pub fn munmap(address: isize, length: isize) -> isize {
    @sys_syscall(SYS_munmap, address, length, 0, 0, 0, 0)
}
