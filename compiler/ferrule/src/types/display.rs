//! Types as a program would write them.

use super::{Piece, Type, TypeId, Types};
use crate::ast::Mode;

/// Types share their parts, so one's spelling can be exponentially long.
const DEEPEST_SHOWN: usize = 5;

impl Types {
    pub fn show(&self, ty: TypeId) -> String {
        self.abbreviate(ty, DEEPEST_SHOWN)
    }

    /// Spelled out, even if a declaration gives it a name.
    pub fn show_expanded(&self, ty: TypeId) -> String {
        self.spell(ty, DEEPEST_SHOWN)
    }

    fn abbreviate(&self, ty: TypeId, depth: usize) -> String {
        self.aliases.get(&ty).map_or_else(|| self.spell(ty, depth), ToString::to_string)
    }

    fn spell(&self, ty: TypeId, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return "…".to_owned() };
        let inner = |ty: &TypeId| self.abbreviate(*ty, depth);
        let list = |types: &[TypeId], separator: &str| types.iter().map(inner).collect::<Vec<_>>().join(separator);
        match &self[ty] {
            Type::Int(int) => int.name.to_owned(),
            Type::F32 => "f32".to_owned(),
            Type::F64 => "f64".to_owned(),
            Type::Bool => "Bool".to_owned(),
            Type::Char => "Char".to_owned(),
            Type::Unit => "Unit".to_owned(),
            Type::Never => "Never".to_owned(),
            Type::String => "String".to_owned(),
            Type::Capability(capability) => capability.name.to_owned(),
            Type::Array(element, length) => format!("Array<{}, {}>", inner(element), inner(length)),
            Type::Vector(element, length) => format!("Vector<{}, {}>", inner(element), inner(length)),
            Type::View { element, is_mutable: false } => format!("View<{}>", inner(element)),
            Type::View { element, is_mutable: true } => format!("View<mut {}>", inner(element)),
            Type::Maybe(value) => format!("Maybe<{}>", inner(value)),
            Type::Result(value, error) => format!("Result<{}, {}>", inner(value), inner(error)),
            Type::Errors(members) if members.is_empty() => "Never".to_owned(),
            Type::Errors(members) => members.iter().map(|&id| &*self.errors[id].name).collect::<Vec<_>>().join(" | "),
            Type::Record(fields) => {
                let fields: Vec<_> =
                    fields.iter().map(|field| format!("{}: {}", field.name, inner(&field.ty))).collect();
                format!("{{ {} }}", fields.join(", "))
            }
            Type::Intersection(parts) => list(parts, " & "),
            Type::Nominal(origin, args) if args.is_empty() => self.nominal_names[origin].to_string(),
            Type::Nominal(origin, args) => format!("{}<{}>", self.nominal_names[origin], list(args, ", ")),
            Type::Function(function) => {
                let param = |(mode, ty): &(Mode, TypeId)| match mode {
                    Mode::Inout => format!("inout {}", inner(ty)),
                    Mode::MovedCapability => format!("cap move {}", inner(ty)),
                    Mode::Value | Mode::Capability => inner(ty),
                };
                let params: Vec<_> = function.params.iter().map(param).collect();
                let result = match &self[function.result] {
                    Type::Result(value, error) => format!("{} error {}", inner(value), inner(error)),
                    _ => inner(&function.result),
                };
                let effects: Vec<_> = function.effects.iter().map(ToString::to_string).collect();
                let clause =
                    if effects.is_empty() { String::new() } else { format!(" effects [{}]", effects.join(", ")) };
                format!("({}) -> {result}{clause}", params.join(", "))
            }
            Type::Template(pieces) => {
                let piece = |piece: &Piece| match piece {
                    Piece::Text(text) => String::from_utf8_lossy(text).into_owned(),
                    Piece::Hole(ty) => format!("${{{}}}", inner(ty)),
                };
                pieces.iter().map(piece).collect()
            }
            Type::Value(value) => value.to_string(),
            Type::Pack(types) => list(types, ", "),
            Type::Key(name) => name.to_string(),
            Type::Hole(_) | Type::Unknown => "_".to_owned(),
        }
    }
}
