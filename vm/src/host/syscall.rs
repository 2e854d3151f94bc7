//! The x86-64 Linux system calls that guests make, emulated on any host and under the same grants
//! as everything else. No number or argument is passed to the real kernel as it came.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use cap_std::fs::{Dir, File, Metadata, OpenOptions};

use crate::{Instance, Stop, TrapKind};

pub const READ: u64 = 0;
pub const WRITE: u64 = 1;
const OPEN: u64 = 2;
const CLOSE: u64 = 3;
const STAT: u64 = 4;
const FSTAT: u64 = 5;
const LSEEK: u64 = 8;
const MMAP: u64 = 9;
const MPROTECT: u64 = 10;
const MUNMAP: u64 = 11;
const ACCESS: u64 = 21;
const SCHED_YIELD: u64 = 24;
const NANOSLEEP: u64 = 35;
const GETPID: u64 = 39;
const SOCKET: u64 = 41;
const CLONE: u64 = 56;
const EXECVE: u64 = 59;
const EXIT: u64 = 60;
const FSYNC: u64 = 74;
const FTRUNCATE: u64 = 77;
const RENAME: u64 = 82;
const MKDIR: u64 = 83;
const RMDIR: u64 = 84;
const UNLINK: u64 = 87;
const CHMOD: u64 = 90;
const GETTIMEOFDAY: u64 = 96;
const TIME: u64 = 201;
const CLOCK_GETTIME: u64 = 228;
const EXIT_GROUP: u64 = 231;
const OPENAT: u64 = 257;
const GETRANDOM: u64 = 318;
const EXECVEAT: u64 = 322;

const EPERM: u64 = 1;
const ENOENT: u64 = 2;
const EIO: u64 = 5;
const EBADF: u64 = 9;
const ENOMEM: u64 = 12;
const EACCES: u64 = 13;
const ENODEV: u64 = 19;
const EINVAL: u64 = 22;
const EMFILE: u64 = 24;
const ESPIPE: u64 = 29;
const ENAMETOOLONG: u64 = 36;
const ENOSYS: u64 = 38;

/// A call fails with an error number, or stops the guest.
enum Failure {
    Errno(u64),
    Stop(Stop),
}

type Outcome<T = u64> = Result<T, Failure>;

impl From<TrapKind> for Failure {
    fn from(kind: TrapKind) -> Failure {
        Failure::Stop(kind.into())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Errno(match (error.raw_os_error(), error.kind()) {
            (Some(number), _) if cfg!(target_os = "linux") => number as u64,
            (_, ErrorKind::NotFound) => ENOENT,
            (_, ErrorKind::PermissionDenied) => EACCES,
            (_, ErrorKind::InvalidInput) => EINVAL,
            _ => EIO,
        })
    }
}

fn errno<T>(number: u64) -> Outcome<T> {
    Err(Failure::Errno(number))
}

impl Instance {
    pub(super) fn syscall(&mut self, number: u64, args: [u64; 6]) -> Result<u64, Stop> {
        let outcome = self.emulate(number, args);
        self.host.streams.check_deadline()?;
        match outcome {
            Ok(result) => Ok(result),
            Err(Failure::Errno(number)) => Ok(number.wrapping_neg()),
            Err(Failure::Stop(stop)) => Err(stop),
        }
    }

    fn emulate(&mut self, number: u64, [a, b, c, d, ..]: [u64; 6]) -> Outcome {
        const AT_FDCWD: i32 = -100;
        const MAP_FIXED: u64 = 0x10;
        const MAP_ANONYMOUS: u64 = 0x20;
        match number {
            READ => return self.read_descriptor(a, b as u32, c),
            WRITE => return self.write_descriptor(a, b as u32, c),
            OPEN => return self.open(a, b),
            OPENAT if a as i32 == AT_FDCWD => return self.open(b, c),
            CLOSE if a <= 2 => {}
            CLOSE => drop(self.host.files.entry(a).and_then(Option::take).ok_or(Failure::Errno(EBADF))?),
            LSEEK if a <= 2 => return errno(ESPIPE),
            LSEEK => {
                let origins = [SeekFrom::Start(b), SeekFrom::Current(b as i64), SeekFrom::End(b as i64)];
                let &to =
                    usize::try_from(c).ok().and_then(|whence| origins.get(whence)).ok_or(Failure::Errno(EINVAL))?;
                return Ok(self.file(a)?.seek(to)?);
            }
            FSTAT if a <= 2 => self.put_status(b, None)?,
            FSTAT => {
                let metadata = self.file(a)?.metadata()?;
                self.put_status(b, Some(metadata))?;
            }
            STAT => {
                let metadata = self.with_path(a, |dir, path| dir.metadata(path))?;
                self.put_status(b, Some(metadata))?;
            }
            FSYNC => self.file(a)?.sync_all()?,
            FTRUNCATE => self.file(a)?.set_len(b)?,
            ACCESS => _ = self.with_path(a, |dir, path| dir.metadata(path))?,
            MKDIR => self.with_path(a, |dir, path| dir.create_dir(path))?,
            RMDIR => self.with_path(a, |dir, path| dir.remove_dir(path))?,
            UNLINK => self.with_path(a, |dir, path| dir.remove_file(path))?,
            CHMOD => self.with_path(a, |dir, path| set_mode(dir, path, b))?,
            RENAME => {
                let (to_dir, to) = self.with_path(b, |dir, path| Ok((dir.try_clone()?, path.to_owned())))?;
                self.with_path(a, |dir, path| dir.rename(path, &to_dir, &to))?;
            }

            MMAP if d & MAP_ANONYMOUS == 0 => return errno(ENODEV),
            MMAP if d & MAP_FIXED != 0 || b == 0 => return errno(EINVAL),
            MMAP => return self.heap.map(&mut self.memory, b).map(u64::from).ok_or(Failure::Errno(ENOMEM)),
            MUNMAP => _ = self.heap.unmap(&mut self.memory, a as u32),
            MPROTECT | SCHED_YIELD => {}

            NANOSLEEP => match (self.memory.load(a as u32, 8)?, self.memory.load((a as u32).wrapping_add(8), 8)?) {
                (seconds @ ..0x8000_0000_0000_0000, nanos @ ..1_000_000_000) => {
                    self.host.streams.sleep(Duration::new(seconds, nanos as u32))?
                }
                _ => return errno(EINVAL),
            },
            CLOCK_GETTIME => {
                let time = if a == 0 { wall_clock() } else { self.host.monotonic() };
                self.put_words(b, &[time.as_secs(), time.subsec_nanos().into()])?;
            }
            GETTIMEOFDAY => {
                let time = wall_clock();
                self.put_words(a, &[time.as_secs(), time.subsec_micros().into()])?;
            }
            TIME => {
                let seconds = wall_clock().as_secs();
                self.put_words(a, if a == 0 { &[] } else { std::slice::from_ref(&seconds) })?;
                return Ok(seconds);
            }
            GETRANDOM => return getrandom::fill(self.memory.bytes_mut(a as u32, b)?).map_or(errno(EIO), |()| Ok(b)),
            GETPID => return Ok(1),
            EXIT | EXIT_GROUP => return Err(Failure::Stop(Stop::Exit(a as u8))),

            SOCKET => return self.refuse("open a socket"),
            CLONE..=EXECVE | EXECVEAT => return self.refuse("start another program"),
            _ => return errno(ENOSYS),
        }
        Ok(0)
    }

    fn refuse(&mut self, action: &'static str) -> Outcome {
        self.host
            .streams
            .explain(action, || format!("the program tried to {action}, which the sandbox never allows"))?;
        errno(EPERM)
    }

    fn file(&mut self, descriptor: u64) -> Outcome<&mut File> {
        self.host.files.entry(descriptor).and_then(Option::as_mut).ok_or(Failure::Errno(EBADF))
    }

    fn read_descriptor(&mut self, descriptor: u64, address: u32, length: u64) -> Outcome {
        let buffer = self.memory.bytes_mut(address, length)?;
        Ok(match self.host.files.entry(descriptor) {
            Some(Some(file)) => file.read(buffer)?,
            _ if descriptor == 0 => self.host.streams.read(buffer)?,
            _ => return errno(EBADF),
        } as u64)
    }

    fn write_descriptor(&mut self, descriptor: u64, address: u32, length: u64) -> Outcome {
        let bytes = self.memory.bytes(address, length)?;
        match self.host.files.entry(descriptor) {
            Some(Some(file)) => return Ok(file.write(bytes)? as u64),
            _ if descriptor == 1 => self.host.streams.write(bytes)?,
            _ if descriptor == 2 => self.host.streams.write_error(bytes)?,
            _ => return errno(EBADF),
        }
        Ok(length)
    }

    fn open(&mut self, path: u64, flags: u64) -> Outcome {
        let [create, exclusive, truncate, append] = [0o100, 0o200, 0o1000, 0o2000].map(|bit| flags & bit != 0);
        let (read, write) = (flags & 3 != 1, flags & 3 != 0);
        let mut options = OpenOptions::new();
        options.read(read).write(write || create).append(append && write).truncate(truncate && write && !append);
        options.create(create).create_new(create && exclusive);
        let file = self.with_path(path, |dir, path| dir.open_with(path, &options))?;
        self.host.files.insert(file).ok_or(Failure::Errno(EMFILE))
    }

    /// Acts on the path at a guest address, if it lies in a granted directory.
    fn with_path<T>(&mut self, address: u64, act: impl FnOnce(&Dir, &Path) -> io::Result<T>) -> Outcome<T> {
        const LONGEST_PATH: usize = 4095;
        let path = match self.memory.c_string(address as u32)? {
            [] => return errno(ENOENT),
            bytes if bytes.len() > LONGEST_PATH => return errno(ENAMETOOLONG),
            bytes => path_from(bytes),
        };
        let why = match self.host.files.resolve(&path).map(|(dir, rest)| act(dir, &rest)) {
            // The kernel's own refusals have a number; that of `cap-std` has none.
            Some(Err(error)) if error.kind() == ErrorKind::PermissionDenied && error.raw_os_error().is_none() => {
                "a link on the way is absolute, or leads out of its `--dir`; name its target, and grant that".to_owned()
            }
            Some(outcome) => return Ok(outcome?),
            None => {
                let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
                format!("`--dir {}` would allow it", parent.display())
            }
        };
        self.host.streams.explain("path", || format!("the program was refused `{}`: {why}", path.display()))?;
        errno(EACCES)
    }

    fn put_words(&mut self, address: u64, words: &[u64]) -> Result<(), TrapKind> {
        self.memory.write(address as u32, &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())
    }

    /// Writes a `struct stat` with a kind and a size. A standard stream, `None`, is a pipe.
    fn put_status(&mut self, address: u64, metadata: Option<Metadata>) -> Result<(), TrapKind> {
        let mut words = [0; 18];
        let (mode, size) =
            metadata.map_or((0o010600, 0), |file| (if file.is_dir() { 0o040755 } else { 0o100644 }, file.len()));
        (words[2], words[3], words[6], words[7], words[8]) = (1, mode, size, 4096, size.div_ceil(512));
        self.put_words(address, &words)
    }
}

fn wall_clock() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

#[cfg(unix)]
fn path_from(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_from(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}

/// A guest cannot make a file set-user-ID.
#[cfg(unix)]
fn set_mode(dir: &Dir, path: &Path, mode: u64) -> io::Result<()> {
    dir.set_permissions(path, cap_std::fs::PermissionsExt::from_mode(mode as u32 & 0o777))
}

#[cfg(not(unix))]
fn set_mode(dir: &Dir, path: &Path, _mode: u64) -> io::Result<()> {
    dir.metadata(path).map(drop)
}
