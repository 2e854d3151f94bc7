//! Whether patterns cover their type, and if not, a value that they miss.
//!
//! This is the usefulness algorithm of Maranget, "Warnings for pattern matching" (2007). A row has
//! one pattern for each column, and the column under examination is the last. Integers are split
//! into ranges that no pattern cuts, and views into lengths, of which the last stands for all longer.

use riftvm_front::{Diagnostic, Span};

use super::{Checked, Checker};
use crate::typed::{PatternId, PatternKind};
use crate::types::{Int, Shape, TypeId};

/// The problem is NP-hard, so the work is bounded: by patterns looked at.
const MOST_STEPS: usize = 50_000_000;

/// `None` matches anything.
type Row = Vec<Option<PatternId>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Case {
    Variant(usize),
    /// By [`Int::rank`], with both ends.
    Range(u128, u128),
    Length(usize),
    /// At least this many elements at the start, and this many at the end.
    Longer(usize, usize),
}

struct Search {
    span: Span,
    steps: usize,
}

impl Checker<'_, '_> {
    pub(super) fn missing_case(&mut self, patterns: &[PatternId], ty: TypeId, span: Span) -> Checked<Option<String>> {
        let rows = patterns.iter().map(|&pattern| vec![Some(pattern)]).collect();
        Ok(self.uncovered(rows, &[ty], &mut Search { span, steps: 0 })?.and_then(|mut missed| missed.pop()))
    }

    /// Values for the columns, as patterns, that no row matches.
    fn uncovered(&mut self, rows: Vec<Row>, columns: &[TypeId], search: &mut Search) -> Checked<Option<Vec<String>>> {
        let _descent = self.session.descend(search.span)?;
        let rows = self.flatten(rows);
        search.steps += (rows.len() + 1) * (columns.len() + 1);
        if search.steps > MOST_STEPS {
            let error = Diagnostic::error(search.span, "these patterns are too intricate to check");
            return self.report(error.help("add a last arm, `_ -> …;`"));
        }
        if rows.iter().any(|row| row.iter().all(|&pattern| self.is_wildcard(pattern))) {
            return Ok(None);
        }
        let Some((&ty, others)) = columns.split_last() else { return Ok(Some(Vec::new())) };
        let ty = self.program.types.facts(ty).plain;
        let heads: Vec<PatternId> = rows.iter().filter_map(|row| row[others.len()]).collect();
        let cases = self.cases(ty, &heads, search.span)?;
        let Some(cases) = cases.filter(|cases| !heads.is_empty() || cases.is_empty()) else {
            let rest = rows.into_iter().filter_map(|mut row| row.pop()?.is_none().then_some(row)).collect();
            return Ok(self.uncovered(rest, others, search)?.map(|missed| [missed, vec!["_".to_owned()]].concat()));
        };
        for case in cases {
            let parts = self.parts(ty, case);
            let inner: Vec<TypeId> = others.iter().copied().chain(parts.iter().rev().copied()).collect();
            search.steps += rows.len();
            let specialised = rows.iter().filter_map(|row| self.specialise(row, ty, case, parts.len())).collect();
            if let Some(mut missed) = self.uncovered(specialised, &inner, search)? {
                let parts: Vec<String> = missed.drain(others.len()..).rev().collect();
                missed.push(self.describe(ty, case, parts, search.span)?);
                return Ok(Some(missed));
            }
        }
        Ok(None)
    }

    fn is_wildcard(&self, pattern: Option<PatternId>) -> bool {
        pattern.is_none_or(|pattern| {
            matches!(self.program.patterns[pattern].kind, PatternKind::Any | PatternKind::Bind(_, None))
        })
    }

    /// Gives each alternative in the last column a row of its own, and looks through bindings.
    fn flatten(&self, mut pending: Vec<Row>) -> Vec<Row> {
        let mut rows = Vec::with_capacity(pending.len());
        while let Some(row) = pending.pop() {
            let with_head = |head: Option<PatternId>| [&row[..row.len() - 1], &[head]].concat();
            match row.last().copied().flatten().map(|head| &self.program.patterns[head].kind) {
                Some(PatternKind::Any) => rows.push(with_head(None)),
                Some(PatternKind::Bind(_, inner)) => pending.push(with_head(*inner)),
                Some(PatternKind::Either(alternatives)) => {
                    pending.extend(alternatives.iter().map(|&head| with_head(Some(head))))
                }
                _ => rows.push(row),
            }
        }
        rows
    }

    /// All the cases that the patterns can tell apart. `None` if they cannot be listed.
    fn cases(&mut self, ty: TypeId, heads: &[PatternId], span: Span) -> Checked<Option<Vec<Case>>> {
        let shape = self.shape(ty, span)?;
        let types = &self.program.types;
        let is_empty = |ty: TypeId| ty == TypeId::NEVER || types.members(ty).is_some_and(|members| members.is_empty());
        Ok(match (shape, types.ordinal(ty)) {
            _ if ty == TypeId::NEVER => Some(Vec::new()),
            (Shape::Record(..) | Shape::Union(_), _) => {
                let variants = types.facts(ty).variants.iter().enumerate();
                Some(
                    variants
                        .filter(|(_, parts)| !parts.iter().any(|part| is_empty(part.ty)))
                        .map(|(at, _)| Case::Variant(at))
                        .collect(),
                )
            }
            (_, Some(int)) => Some(self.ranges(ty, int, heads)),
            _ if types.element(ty).is_some() => Some(self.lengths(ty, heads)),
            _ => None,
        })
    }

    fn ranges(&self, ty: TypeId, int: Int, heads: &[PatternId]) -> Vec<Case> {
        let domain = match ty {
            TypeId::BOOL => vec![(0, 0), (1, 1)],
            TypeId::CHAR => vec![(0, 0xD7FF), (0xE000, 0x10FFFF)],
            _ => vec![(int.rank(int.negative_max().wrapping_neg()), int.rank(int.max()))],
        };
        let bounds = heads.iter().filter_map(|&head| match self.program.patterns[head].kind {
            PatternKind::Range(low, high) => Some([Some(int.rank(low)), int.rank(high).checked_add(1)]),
            _ => None,
        });
        let mut cuts: Vec<u128> = bounds.flatten().flatten().collect();
        cuts.sort();
        cuts.dedup();
        let mut cases = Vec::new();
        for (mut low, high) in domain {
            for &cut in &cuts[cuts.partition_point(|&cut| cut <= low)..cuts.partition_point(|&cut| cut <= high)] {
                cases.push(Case::Range(low, cut - 1));
                low = cut;
            }
            cases.push(Case::Range(low, high));
        }
        cases
    }

    fn lengths(&self, ty: TypeId, heads: &[PatternId]) -> Vec<Case> {
        let (mut start, mut end, mut beyond_exact) = (0, 0, 0);
        for &head in heads {
            match &self.program.patterns[head].kind {
                PatternKind::Elements { prefix, rest: None, .. } => beyond_exact = beyond_exact.max(prefix.len() + 1),
                PatternKind::Elements { prefix, suffix, .. } => {
                    (start, end) = (start.max(prefix.len()), end.max(suffix.len()))
                }
                _ => {}
            }
        }
        let start = start.max(beyond_exact.saturating_sub(end));
        match self.program.types.length(ty) {
            Some(length) if length < start + end => vec![Case::Length(length)],
            Some(_) => vec![Case::Longer(start, end)],
            None => (0..start + end).map(Case::Length).chain([Case::Longer(start, end)]).collect(),
        }
    }

    fn parts(&self, ty: TypeId, case: Case) -> Vec<TypeId> {
        let types = &self.program.types;
        match case {
            Case::Variant(variant) => types.facts(ty).variants[variant].iter().map(|part| part.ty).collect(),
            Case::Range(..) => Vec::new(),
            Case::Length(count) => types.element(ty).as_slice().repeat(count),
            Case::Longer(start, end) => types.element(ty).as_slice().repeat(start + end),
        }
    }

    /// The row for the values of one case, with its last column replaced by that case's parts.
    fn specialise(&self, row: &Row, ty: TypeId, case: Case, count: usize) -> Option<Row> {
        let (head, others) = row.split_last()?;
        let mut parts: Row = vec![None; count];
        match (head.map(|head| &self.program.patterns[head].kind), case) {
            (None, _) => {}
            (Some(PatternKind::Fields(variant, fields)), _) if case == Case::Variant(*variant) => {
                fields.iter().for_each(|&(index, field)| parts[index] = Some(field));
            }
            (Some(&PatternKind::Range(low, high)), Case::Range(value, _)) => {
                let int = self.program.types.ordinal(ty)?;
                (int.rank(low)..=int.rank(high)).contains(&value).then_some(())?;
            }
            (Some(PatternKind::Elements { prefix, rest, suffix }), _)
                if case == Case::Length(prefix.len()) && suffix.is_empty()
                    || rest.is_some() && prefix.len() + suffix.len() <= count =>
            {
                parts.iter_mut().zip(prefix).for_each(|(part, &pattern)| *part = Some(pattern));
                parts.iter_mut().rev().zip(suffix.iter().rev()).for_each(|(part, &pattern)| *part = Some(pattern));
            }
            _ => return None,
        }
        Some(others.iter().copied().chain(parts.into_iter().rev()).collect())
    }

    fn describe(&mut self, ty: TypeId, case: Case, mut parts: Vec<String>, span: Span) -> Checked<String> {
        Ok(match case {
            Case::Variant(variant) => {
                let fields = self.variant_fields(ty, variant, span)?;
                let listed = fields.iter().zip(&parts).filter(|(_, part)| *part != "_");
                let mut shown: Vec<String> = listed.map(|(field, part)| format!("{}: {part}", field.name)).collect();
                if shown.len() < fields.len() {
                    shown.push("..".to_owned());
                }
                match self.variants(ty, span)?.get(variant) {
                    Some(variant) if shown.is_empty() => variant.name.to_string(),
                    Some(variant) => format!("{} {{ {} }}", variant.name, shown.join(", ")),
                    None => format!("{{ {} }}", shown.join(", ")),
                }
            }
            Case::Range(low, high) if low == high => self.describe_rank(ty, low),
            Case::Range(low, high) => format!("{}..={}", self.describe_rank(ty, low), self.describe_rank(ty, high)),
            Case::Length(_) => format!("[{}]", parts.join(", ")),
            Case::Longer(start, _) => {
                parts.insert(start, "..".to_owned());
                format!("[{}]", parts.join(", "))
            }
        })
    }

    fn describe_rank(&self, ty: TypeId, rank: u128) -> String {
        match self.program.types.int(ty) {
            Some(int) if int.is_signed => (int.rank(rank) as i128).to_string(),
            Some(_) => rank.to_string(),
            None if ty == TypeId::BOOL => (rank != 0).to_string(),
            None => format!("{:?}", char::from_u32(rank as u32).unwrap_or_default()),
        }
    }
}
