//! A program's code in each tier, and the promotion from one to the next.
//!
//! A function starts with no code, is translated for the interpreter on its first call, and counts
//! its calls and loop passes down. At zero it goes to the compiler's thread, and the interpreter
//! carries on, asking now and then whether the code is ready.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};

use cranelift_entity::{EntityRef, PrimaryMap};
use crossbeam::channel::{Sender, unbounded};
use riftvm_asm_x86::abi::{CODE_ALIGN, Descriptor};
use riftvm_asm_x86::{Features, Site, Target};
use riftvm_bytecode::{Block, FuncId, Inst, Module, SigId};
use rustc_hash::FxHashMap;

use super::arena::{ARENA_BYTES, Arena};
use super::offsets::{ARGUMENTS, ON_ENTRY};
use super::threaded::{self, Linkage, Threaded, stubs};
use crate::callee::Callee;
use crate::{Config, Engine, Program, Promotion};

/// Compiling a function costs about as much as interpreting it this often.
const HOT: i32 = 1000;
/// A callee that has run this often is compiled with its caller, which then calls it directly.
const WARM: i32 = 16;
const POLL_INTERVAL: i32 = 256;

pub struct Tiers {
    pub descriptors: Box<[Descriptor]>,
    functions: PrimaryMap<FuncId, Versions>,
    /// Whoever holds it is the one thread that compiles. `None` until it is needed.
    arena: Mutex<Option<Arena>>,
    /// Its address, for the signal handler.
    arena_start: AtomicUsize,
    /// Whether some code could not be installed.
    pub was_refused: AtomicBool,
    compiler: OnceLock<Option<Sender<FuncId>>>,
    loaded: Instant,
}

#[derive(Default)]
pub struct Versions {
    pub threaded: OnceLock<Threaded>,
    pub compiled: OnceLock<Installed>,
    is_requested: AtomicBool,
}

pub struct Installed {
    pub start: usize,
    pub length: usize,
    pub sites: Vec<Site>,
    loop_entries: Vec<(Block, u32)>,
    loops_entered: AtomicU64,
    ready_at: Duration,
    compile_time: Duration,
}

fn threshold(config: &Config) -> i32 {
    config.promote_after.map_or(HOT, |count| count.min(i32::MAX as u32) as i32)
}

impl Tiers {
    pub fn new(module: &Module, config: &Config, callable_as: &PrimaryMap<FuncId, Option<SigId>>) -> Tiers {
        let descriptor = |id: FuncId| {
            let is_guests = module.functions.get(id).is_some_and(|function| !function.is_import());
            Descriptor {
                entry: threaded::address(if is_guests { stubs::PROMOTE_ENTRY } else { stubs::HOST_ENTRY }).into(),
                threaded_code: 0.into(),
                frame_bytes: 0.into(),
                countdown: threshold(config).into(),
                signature: callable_as.get(id).copied().flatten().map_or(u32::MAX, SigId::as_u32),
                id: id.as_u32(),
            }
        };
        Tiers {
            descriptors: (0..Callee::count(module)).map(FuncId::new).map(descriptor).collect(),
            functions: module.functions.keys().map(|_| Versions::default()).collect(),
            arena: Mutex::new(None),
            arena_start: AtomicUsize::new(0),
            was_refused: AtomicBool::new(false),
            compiler: OnceLock::new(),
            loaded: Instant::now(),
        }
    }

    pub fn versions(&self) -> impl Iterator<Item = (FuncId, &Versions)> {
        self.functions.iter()
    }

    pub fn is_compiled_code(&self, pc: usize) -> bool {
        let start = self.arena_start.load(Acquire);
        start != 0 && (start..start + ARENA_BYTES).contains(&pc)
    }

    pub fn promotions(&self) -> Vec<Promotion> {
        let promotion = |(function, versions): (FuncId, &Versions)| {
            let code = versions.compiled.get()?;
            let loop_entries = code.loops_entered.load(Relaxed);
            Some(Promotion {
                function,
                at: code.ready_at,
                compile_time: code.compile_time,
                code_bytes: code.length,
                loop_entries,
            })
        };
        let mut all: Vec<Promotion> = self.versions().filter_map(promotion).collect();
        all.sort_by_key(|promotion| promotion.at);
        all
    }
}

/// A program with its tiers.
#[derive(Clone, Copy)]
pub struct Tiered<'a> {
    pub program: &'a Arc<Program>,
    pub tiers: &'a Tiers,
}

impl<'a> Tiered<'a> {
    pub fn of(program: &'a Arc<Program>) -> Option<Self> {
        program.tiers.as_ref().map(|tiers| Tiered { program, tiers })
    }

    /// Where a call that found no code, or a countdown at zero, should go on. For a loop at `block`
    /// that is its way into compiled code, or 0 to stay in the interpreter.
    pub fn promote(self, id: FuncId, block: u32) -> usize {
        let (versions, descriptor) = (&self.tiers.functions[id], &self.tiers.descriptors[id.index()]);
        let params = self.program.module().functions[id].signature.params.len().min(ARGUMENTS.len());
        let is_new = descriptor.entry.load(Acquire) == threaded::address(stubs::PROMOTE_ENTRY);
        if is_new || self.program.config.engine != Engine::Auto {
            return self.translate(id, params);
        }
        if !versions.is_requested.swap(true, Relaxed) {
            self.request(id);
        }
        let Some(code) = versions.compiled.get() else {
            descriptor.countdown.store(POLL_INTERVAL, Relaxed);
            return if block == ON_ENTRY { threaded::address(stubs::UNCOUNTED_ENTRIES[params]) } else { 0 };
        };
        descriptor.countdown.store(0, Relaxed);
        if block == ON_ENTRY {
            return code.start;
        }
        code.loops_entered.fetch_add(1, Relaxed);
        let entry = code.loop_entries.binary_search_by_key(&block, |(header, _)| header.as_u32());
        entry.map_or(0, |index| code.start + code.loop_entries[index].1 as usize)
    }

    fn translate(self, id: FuncId, params: usize) -> usize {
        let (descriptor, is_counted) =
            (&self.tiers.descriptors[id.index()], self.program.config.engine == Engine::Auto);
        let counter = is_counted.then(|| self.descriptor_address(id));
        let code = self.tiers.functions[id]
            .threaded
            .get_or_init(|| threaded::assemble(threaded::select(&self.program.prepare(id), &self, counter)));
        descriptor.threaded_code.store(code.start(), Relaxed);
        descriptor.frame_bytes.store(code.frame_bytes, Relaxed);
        let entry = threaded::address(if is_counted {
            stubs::COUNTED_ENTRIES[params]
        } else {
            stubs::UNCOUNTED_ENTRIES[params]
        });
        // Another thread may have been quicker, even with compiled code.
        descriptor
            .entry
            .compare_exchange(threaded::address(stubs::PROMOTE_ENTRY), entry, Release, Acquire)
            .err()
            .unwrap_or(entry)
    }

    fn request(self, id: FuncId) {
        let start = || {
            let (sender, requests) = unbounded();
            let program: Weak<Program> = Arc::downgrade(self.program);
            // It ends with the program, which holds the only sender.
            let work = move || {
                for first in &requests {
                    let Some(program) = program.upgrade() else { return };
                    Tiered::of(&program)
                        .inspect(|tiered| tiered.compile_hot([first].into_iter().chain(requests.try_iter()).collect()));
                }
            };
            std::thread::Builder::new().name("riftvm-jit".into()).spawn(work).ok().map(|_| sender)
        };
        let compiler = self
            .program
            .config
            .promote_after
            .is_none()
            .then(|| self.tiers.compiler.get_or_init(start).as_ref())
            .flatten();
        if compiler.is_none_or(|compiler| compiler.send(id).is_err()) {
            self.compile_hot(vec![id]);
        }
    }

    fn compile_hot(self, mut batch: Vec<FuncId>) {
        let mut next = 0;
        while let Some(&caller) = batch.get(next) {
            for callee in self.program.module().functions[caller].insts().filter_map(Inst::callee) {
                let (versions, descriptor) = (&self.tiers.functions[callee], &self.tiers.descriptors[callee.index()]);
                let is_warm =
                    threshold(&self.program.config).saturating_sub(descriptor.countdown.load(Relaxed)) >= WARM;
                if is_warm && versions.threaded.get().is_some() && !versions.is_requested.swap(true, Relaxed) {
                    batch.push(callee);
                }
            }
            next += 1;
        }
        self.compile(&batch);
    }

    /// Compiles functions and installs their code. If there is no executable memory they stay interpreted.
    pub fn compile(self, batch: &[FuncId]) {
        let mut arena = self.tiers.arena.lock().unwrap_or_else(PoisonError::into_inner);
        if arena.is_none() {
            *arena = Arena::new();
            self.tiers.arena_start.store(arena.as_ref().map_or(0, Arena::next_address), Release);
        }
        let Some(arena) = &mut *arena else { return self.tiers.was_refused.store(true, Relaxed) };

        let mut target = Batch { tiered: self, starts: batch.iter().map(|&id| (id, 0)).collect() };
        let (mut code, mut calls, mut done) = (Vec::new(), Vec::new(), Vec::new());
        for &id in batch {
            let started = Instant::now();
            let compiled =
                riftvm_asm_x86::compile(&self.program.prepare(id), &target, self.program.config.engine == Engine::Auto);
            code.resize(code.len().next_multiple_of(CODE_ALIGN), 0xCC);
            let start = arena.next_address() + code.len();
            calls.extend(compiled.calls.iter().map(|&(at, callee)| (code.len() + at as usize, callee)));
            code.extend(&compiled.code);
            target.starts.insert(id, start);
            let (length, sites, loop_entries) = (compiled.code.len(), compiled.sites, compiled.loop_entries);
            let (compile_time, ready_at) = (started.elapsed(), Duration::ZERO);
            done.push((
                id,
                Installed { start, length, sites, loop_entries, loops_entered: 0.into(), ready_at, compile_time },
            ));
        }
        for (at, callee) in calls {
            let distance =
                target.start_of(callee).expect("it was compiled").wrapping_sub(arena.next_address() + at + 4);
            code[at..at + 4].copy_from_slice(&(distance as u32).to_le_bytes());
        }
        if !arena.add(&code) {
            return self.tiers.was_refused.store(true, Relaxed);
        }
        // Any of them can be entered once one can, so all are known to backtraces first.
        let ready_at = self.tiers.loaded.elapsed();
        for (id, installed) in done {
            if let Some(notify) = self.program.config.on_compiled {
                notify(installed.start, installed.length, &self.program.module().functions[id].name);
            }
            self.tiers.functions[id].compiled.get_or_init(|| Installed { ready_at, ..installed });
        }
        for (id, start) in target.starts {
            self.tiers.descriptors[id.index()].entry.store(start, Release);
            self.tiers.descriptors[id.index()].countdown.store(0, Relaxed);
        }
    }
}

impl Linkage for Tiered<'_> {
    fn descriptor_address(&self, function: FuncId) -> u64 {
        std::ptr::from_ref(&self.tiers.descriptors[function.index()]).expose_provenance() as u64
    }

    fn signature_tag(&self, signature: SigId) -> u32 {
        self.program.canonical_signature(signature).as_u32()
    }
}

/// Functions that are compiled together.
struct Batch<'a> {
    tiered: Tiered<'a>,
    starts: FxHashMap<FuncId, usize>,
}

impl Batch<'_> {
    fn start_of(&self, id: FuncId) -> Option<usize> {
        self.starts.get(&id).copied().or_else(|| Some(self.tiered.tiers.functions.get(id)?.compiled.get()?.start))
    }
}

impl Target for Batch<'_> {
    fn is_compiled(&self, callee: FuncId) -> bool {
        self.start_of(callee).is_some()
    }

    fn descriptors(&self) -> (u64, u32) {
        (self.tiered.descriptor_address(FuncId::new(0)), self.tiered.tiers.functions.len() as u32)
    }

    fn signature_tag(&self, signature: SigId) -> u32 {
        self.tiered.signature_tag(signature)
    }

    fn features(&self) -> Features {
        let is_allowed = !self.tiered.program.config.baseline_instructions;
        Features {
            avx: is_allowed && is_x86_feature_detected!("avx"),
            bmi2: is_allowed && is_x86_feature_detected!("bmi2"),
        }
    }
}
