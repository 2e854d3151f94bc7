//! Priority-based register allocation over regions (after Chow and Hennessy, and Callahan and Koblenz).
//!
//! A *piece* is one virtual register's live range within one region. Regions are allocated from the
//! innermost loop outwards, and a piece prefers the register of its neighbours. A piece that gets no
//! register stays in memory, which x86 can use as an operand. One that lives across calls takes a
//! register that callees keep, or is saved around each call, whichever is cheaper.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use riftvm_bytecode::liveness::{Span, Spans, covers};
use riftvm_bytecode::{Block, Function, Inst, Op, Reg};
use smallvec::SmallVec;

use crate::abi::{ARGUMENTS, CALLEE_SAVED, CALLER_SAVED};
use crate::masm::Place;
use crate::regions::{Region, Regions};

/// General registers are 0 to 15, and float registers 16 to 31.
type Physical = u8;
const FLOATS: [Physical; 15] = [16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30];

#[derive(Clone, Copy, PartialEq, Eq)]
struct PieceId(u32);
entity_impl!(PieceId);

struct Piece {
    reg: Reg,
    region: Region,
    spans: Spans,
    length: u32,
    /// What leaving it in memory would cost.
    weight: f32,
    /// What saving it around calls would cost.
    call_cost: f32,
    /// A register that the calling convention wants it in.
    wish: Option<Physical>,
    /// Pieces with which sharing a register saves a move.
    partners: SmallVec<[PieceId; 2]>,
    assigned: Option<Physical>,
}

pub struct Allocation {
    pieces: PrimaryMap<PieceId, Piece>,
    /// A register's pieces are consecutive, and sorted by region. This is the first, and the end.
    pieces_of: SecondaryMap<Reg, (u32, u32)>,
    homes: SecondaryMap<Reg, Option<i32>>,
    /// The position of a call, and a register that must be saved around it. Sorted.
    saves: Vec<(u32, Reg)>,
    /// The callee-saved registers in use.
    pub pushed: Vec<u8>,
    pub spill_bytes: u32,
}

impl Allocation {
    fn piece(&self, reg: Reg, region: Region) -> Option<PieceId> {
        let (first, end) = self.pieces_of[reg];
        let own = &self.pieces.values().as_slice()[first as usize..end as usize];
        own.binary_search_by_key(&region, |piece| piece.region).ok().map(|index| PieceId::new(first as usize + index))
    }

    /// `None` if the register is not live in the region.
    pub fn place(&self, reg: Reg, region: Region) -> Option<Place> {
        Some(match self.pieces[self.piece(reg, region)?].assigned {
            Some(number @ ..16) => Place::Gpr(number),
            Some(number) => Place::Xmm(number - 16),
            None => self.home(reg),
        })
    }

    /// A register's place in the frame.
    pub fn home(&self, reg: Reg) -> Place {
        Place::stack(self.homes[reg].expect("what is spilled or saved has a home"))
    }

    /// Every register that has a home, and its offset in the frame.
    pub fn homes(&self) -> impl Iterator<Item = (Reg, i32)> {
        self.homes.iter().filter_map(|(reg, home)| Some((reg, (*home)?)))
    }

    pub fn saved_around(&self, call: u32) -> impl Iterator<Item = Reg> {
        let rest = &self.saves[self.saves.partition_point(|&(position, _)| position < call)..];
        rest.iter().take_while(move |&&(position, _)| position == call).map(|&(_, reg)| reg)
    }
}

/// A call that returns.
struct Call<'a> {
    position: u32,
    inst: &'a Inst,
    /// The frequencies of all the calls before it, summed.
    before: f64,
    frequency: f32,
}

pub fn allocate(function: &Function, regions: &mut Regions) -> Allocation {
    let mut allocator = Allocator::new(function, regions);
    let mut members = vec![Vec::new(); regions.count()];
    allocator.out.pieces.iter().for_each(|(id, piece)| members[piece.region.index()].push(id));
    let (outside, loops) = members.split_at_mut(2);
    loops.iter_mut().for_each(|pieces| _ = allocator.region(pieces));
    allocator.region(&mut outside[Region::BODY.index()]);
    if !allocator.region(&mut outside[Region::FRAMELESS.index()]) {
        regions.give_up_frameless();
        return allocate(function, regions);
    }
    allocator.finish()
}

struct Allocator<'a> {
    function: &'a Function,
    out: Allocation,
    calls: Vec<Call<'a>>,
    /// The registers in use at each position, as bits.
    busy: Vec<u32>,
    /// Those in use anywhere.
    touched: u32,
    /// Where each virtual register was last put, in any region.
    latest: SecondaryMap<Reg, Option<Physical>>,
}

impl<'a> Allocator<'a> {
    fn new(function: &'a Function, regions: &Regions) -> Self {
        let (pieces, pieces_of) = cut_into_pieces(regions);
        let out = Allocation {
            pieces,
            pieces_of,
            homes: SecondaryMap::new(),
            saves: Vec::new(),
            pushed: Vec::new(),
            spill_bytes: 0,
        };
        let positions = regions.order.last().map_or(0, |&last| regions.live.blocks[last].1) as usize;
        let mut allocator = Allocator {
            function,
            out,
            calls: Vec::new(),
            busy: vec![0; positions],
            touched: 0,
            latest: SecondaryMap::new(),
        };
        for (param, &register) in function.params().zip(&ARGUMENTS) {
            allocator.wish(param, regions.of(Block::ENTRY), register);
        }
        regions.order.iter().for_each(|&block| allocator.weigh(regions, block));
        for id in allocator.out.pieces.keys() {
            let piece = &allocator.out.pieces[id];
            let cost = |calls: &[Call<'_>]| {
                calls
                    .first()
                    .zip(calls.last())
                    .map_or(0.0, |(first, last)| (last.before - first.before) as f32 + last.frequency)
            };
            allocator.out.pieces[id].call_cost =
                2.0 * piece.spans.iter().map(|&span| cost(allocator.calls_within(span))).sum::<f32>();
        }
        // A register that a call overwrites is not live across it, though its range has no gap there.
        for call in &allocator.calls {
            for &reg in call.inst.results.iter().filter(|&&reg| call.inst.uses().any(|used| used == reg)) {
                let (first, end) = allocator.out.pieces_of[reg];
                let covering =
                    (first..end).map(PieceId).find(|&id| covers(&allocator.out.pieces[id].spans, call.position));
                covering.into_iter().for_each(|id| allocator.out.pieces[id].call_cost -= 2.0 * call.frequency);
            }
        }
        allocator
    }

    fn weigh(&mut self, regions: &Regions, block: Block) {
        let (region, frequency, data) = (regions.of(block), regions.frequency[block], &self.function.blocks[block]);
        for (inst, position) in data.insts.iter().zip((regions.live.blocks[block].0..).step_by(2)) {
            let piece = |reg: Reg| self.out.piece(reg, region).expect("a register is live where it is named");
            let result = inst.results.first().map(|&reg| piece(reg));
            let uses: SmallVec<[PieceId; 4]> = inst.uses().map(piece).collect();
            let others: SmallVec<[PieceId; 2]> = inst.results.iter().skip(1).map(|&reg| piece(reg)).collect();
            uses.iter().chain(&result).chain(&others).for_each(|&id| self.out.pieces[id].weight += frequency);
            if inst.op.is_call() {
                let args = &inst.args[usize::from(inst.op == Op::CallIndirect)..];
                args.iter()
                    .zip(ARGUMENTS)
                    .for_each(|(arg, register)| arg.reg().into_iter().for_each(|reg| self.wish(reg, region, register)));
                let before = self.calls.last().map_or(0.0, |last| last.before + f64::from(last.frequency));
                self.calls.push(Call { position, inst, before, frequency });
            } else if let Some(result) = result.filter(|_| inst.op.is_pure()) {
                // x86 overwrites its first operand, and a select starts from its last.
                let overwritten = if inst.op == Op::Select {
                    &uses[uses.len().saturating_sub(2)..]
                } else {
                    &uses[..uses.len().min(1 + usize::from(inst.op.is_commutative()))]
                };
                for &operand in overwritten.iter().filter(|&&operand| operand != result) {
                    self.out.pieces[result].partners.push(operand);
                    self.out.pieces[operand].partners.push(result);
                }
            }
        }
        // A value that only passes through a region still costs moves if it leaves its register there.
        for &target in data.targets.iter().filter(|&&target| regions.of(target) != region) {
            let crossings =
                frequency.min(regions.frequency[target]) / if regions.loops.is_header(target) { 1.0 } else { 2.0 };
            for &reg in &regions.live_in[target] {
                let [here, there] = [region, regions.of(target)]
                    .map(|region| self.out.piece(reg, region).expect("it is live on the edge"));
                for (id, partner) in [(here, there), (there, here)] {
                    self.out.pieces[id].weight += crossings;
                    if self.out.pieces[id].partners.first() != Some(&partner) {
                        self.out.pieces[id].partners.insert(0, partner);
                    }
                }
            }
        }
    }

    fn wish(&mut self, reg: Reg, region: Region, register: Physical) {
        if let Some(id) = self.out.piece(reg, region).filter(|_| self.function.regs[reg].is_int()) {
            self.out.pieces[id].wish.get_or_insert(register);
        }
    }

    /// The calls that a span is live both before and after.
    fn calls_within(&self, (start, end): Span) -> &[Call<'a>] {
        let rest =
            if end - start < 2 { &[] } else { &self.calls[self.calls.partition_point(|call| call.position < start)..] };
        &rest[..rest.partition_point(|call| call.position + 1 < end)]
    }

    /// Gives whether every piece found a register.
    fn region(&mut self, pieces: &mut [PieceId]) -> bool {
        // Long ranges first leaves the fewest moves. If they do not all fit, the most used go first.
        let touched = self.touched;
        pieces.sort_by_key(|&id| {
            let piece = &self.out.pieces[id];
            (piece.call_cost <= 0.0 && piece.wish.is_none(), std::cmp::Reverse(piece.length))
        });
        let Some(failed) = pieces.iter().position(|&id| !self.assign(id)) else { return true };
        pieces[..failed].iter().for_each(|&id| self.release(id));
        self.touched = touched;
        let density = |piece: &Piece| piece.weight / (piece.length as f32).sqrt();
        pieces.sort_by(|&a, &b| density(&self.out.pieces[b]).total_cmp(&density(&self.out.pieces[a])));
        // Values that are used at once are placed first of all, or they could find every register taken.
        pieces.sort_by_key(|&id| self.out.pieces[id].length > 4);
        pieces.iter().filter(|&&id| !self.assign(id)).count() == 0
    }

    /// Gives false if the piece stays in memory for lack of a register.
    fn assign(&mut self, id: PieceId) -> bool {
        const PUSH_AND_POP: f32 = 1.0;
        let piece = &self.out.pieces[id];
        let taken = piece
            .spans
            .iter()
            .flat_map(|&(start, end)| &self.busy[start as usize..end as usize])
            .fold(0, |all, busy| all | busy);
        let (volatile, kept): (&[Physical], &[Physical]) = match self.function.regs[piece.reg] {
            ty if ty.is_float() => (&FLOATS, &[]),
            _ if piece.region == Region::FRAMELESS => (&CALLER_SAVED, &[]),
            _ => (&CALLER_SAVED, &CALLEE_SAVED),
        };
        let partners = piece.partners.iter().map(|&partner| &self.out.pieces[partner]);
        let wanted =
            partners.clone().filter_map(|partner| partner.assigned).chain(piece.wish).chain(self.latest[piece.reg]);
        let wanted: SmallVec<[Physical; 8]> =
            wanted.chain(partners.filter_map(|partner| partner.wish)).take(8).collect();
        let bonus = |register: Physical| {
            wanted.iter().position(|&other| other == register).map_or(0.0, |rank| 0.25 / (1 + rank) as f32)
        };
        let unit = piece.weight.min(1.0);
        let costs = volatile.iter().map(|&register| (register, piece.call_cost));
        let costs =
            costs.chain(kept.iter().map(|&register| {
                (register, if self.touched & 1 << register == 0 { PUSH_AND_POP } else { 0.01 * unit })
            }));
        let free = costs.filter(|&(register, _)| taken & 1 << register == 0);
        let best = free.min_by(|a, b| (a.1 - bonus(a.0) * unit).total_cmp(&(b.1 - bonus(b.0) * unit)));
        let Some((register, _)) = best.filter(|&(_, cost)| cost <= piece.weight) else {
            return piece.region != Region::FRAMELESS
                && best.is_some_and(|(register, _)| kept.is_empty() || kept.contains(&register));
        };
        (self.latest[piece.reg], self.touched) = (Some(register), self.touched | 1 << register);
        piece.spans.iter().for_each(|&(start, end)| {
            self.busy[start as usize..end as usize].iter_mut().for_each(|busy| *busy |= 1 << register)
        });
        self.out.pieces[id].assigned = Some(register);
        true
    }

    fn release(&mut self, id: PieceId) {
        let piece = &mut self.out.pieces[id];
        piece.assigned = None;
        piece.spans.iter().for_each(|&(start, end)| self.busy[start as usize..end as usize].fill(0));
    }

    fn finish(mut self) -> Allocation {
        let mut saves = Vec::new();
        for piece in self.out.pieces.values() {
            let before = saves.len();
            if piece.assigned.is_some_and(|register| !CALLEE_SAVED.contains(&register)) {
                let crossed = piece.spans.iter().flat_map(|&span| self.calls_within(span));
                saves.extend(
                    crossed
                        .filter(|call| !call.inst.results.contains(&piece.reg))
                        .map(|call| (call.position, piece.reg)),
                );
            }
            if (piece.assigned.is_none() || saves.len() > before) && self.out.homes[piece.reg].is_none() {
                self.out.homes[piece.reg] = Some(self.out.spill_bytes as i32);
                self.out.spill_bytes += 8;
            }
        }
        saves.sort_unstable();
        let pushed = CALLEE_SAVED.into_iter().filter(|register| self.touched & 1 << register != 0).collect();
        Allocation { saves, pushed, ..self.out }
    }
}

fn cut_into_pieces(regions: &Regions) -> (PrimaryMap<PieceId, Piece>, SecondaryMap<Reg, (u32, u32)>) {
    // Where each run of blocks of one region ends.
    let mut runs: Vec<(u32, Region)> = Vec::new();
    for &block in &regions.order {
        runs.pop_if(|(_, region)| *region == regions.of(block));
        runs.push((regions.live.blocks[block].1, regions.of(block)));
    }
    let mut pieces = PrimaryMap::with_capacity(regions.live.spans.capacity());
    let mut pieces_of = SecondaryMap::with_capacity(regions.live.spans.capacity());
    let mut parts: Vec<(Region, Span)> = Vec::new();
    for (reg, spans) in regions.live.spans.iter() {
        parts.clear();
        for &(mut start, end) in spans {
            let mut run = runs.partition_point(|&(run_end, _)| run_end <= start);
            while start < end {
                let (run_end, region) = runs[run];
                parts.push((region, (start, end.min(run_end))));
                (start, run) = (run_end, run + 1);
            }
        }
        parts.sort_unstable();
        let first = pieces.len() as u32;
        for group in parts.chunk_by(|a, b| a.0 == b.0) {
            let spans: Spans = group.iter().map(|&(_, span)| span).collect();
            let (region, length) = (group[0].0, spans.iter().map(|(start, end)| end - start).sum());
            pieces.push(Piece {
                reg,
                region,
                spans,
                length,
                weight: 0.0,
                call_cost: 0.0,
                wish: None,
                partners: SmallVec::new(),
                assigned: None,
            });
        }
        pieces_of[reg] = (first, pieces.len() as u32);
    }
    (pieces, pieces_of)
}
