//! Writes pieces to standard output, or into the memory of an f-string.

use riftvm_bytecode::{Op, Service, Type};
use riftvm_front::{Span, Value};

use super::frame::Lowering;
use super::{WORD, word};
use crate::typed::{Cell, Notation, Piece, SiteId};

const STANDARD_OUTPUT: u64 = 1;
const BYTE: Cell = Cell::plain(Type::I8);

/// A piece whose value is known.
enum Ready<'a> {
    Text(&'a [u8]),
    Value(Notation, Value),
}

impl Lowering<'_, '_, '_> {
    /// Everything is evaluated before anything is written.
    fn evaluate<'p>(&mut self, pieces: &'p [Piece], span: Span) -> Vec<Ready<'p>> {
        let evaluate = |piece: &'p Piece| match *piece {
            Piece::Text(ref text) if let [byte] = text[..] => Ready::Value(Notation::Char, word(byte.into())),
            Piece::Text(ref text) => Ready::Text(text),
            Piece::Value(notation, id) => Ready::Value(notation, self.expr(id)),
        };
        let ready = pieces.iter().map(evaluate).collect();
        self.code.at(span);
        ready
    }

    /// The address and length of text that is only read.
    fn constant_text(&mut self, text: &[u8]) -> (Value, Value) {
        (Value::data(WORD, self.code.module().constant_bytes(text)), word(text.len() as u64))
    }

    pub fn print(&mut self, pieces: &[Piece], span: Span) -> Value {
        for piece in self.evaluate(pieces, span) {
            match piece {
                Ready::Text(text) => {
                    let (address, length) = self.constant_text(text);
                    self.code.sys(Service::Write, &[word(STANDARD_OUTPUT), address, length]);
                }
                Ready::Value(Notation::Char, value) => {
                    let byte = self.code.resize(value, Type::I8, false);
                    self.code.sys(Service::PutByte, &[byte]);
                }
                Ready::Value(Notation::Unsigned, value) => _ = self.call_runtime("rt_print_u64", &[value], None),
                Ready::Value(Notation::Signed, value) => _ = self.call_runtime("rt_print_i64", &[value], None),
                Ready::Value(Notation::Float, value) => _ = self.call_helper("print_float", &[value], None, span),
                Ready::Value(Notation::Bool, value) => _ = self.call_helper("print_bool", &[value], None, span),
                Ready::Value(Notation::Omitted, _) => {}
            }
        }
        word(0)
    }

    pub fn format(&mut self, site: SiteId, pieces: &[Piece], span: Span) -> Value {
        let pieces = self.evaluate(pieces, span);
        let (start, _) = self.memory(site);
        let mut end = start;
        for piece in pieces {
            let length = match piece {
                Ready::Text(text) => {
                    let (address, length) = self.constant_text(text);
                    self.code.mem_copy(end, address, length);
                    length
                }
                Ready::Value(Notation::Char, value) => {
                    self.store(BYTE, end, value);
                    word(1)
                }
                Ready::Value(Notation::Unsigned, value) => {
                    self.call_runtime("rt_format_u64", &[end, value], Some(WORD))
                }
                Ready::Value(Notation::Signed, value) => self.call_runtime("rt_format_i64", &[end, value], Some(WORD)),
                Ready::Value(Notation::Float, value) => {
                    self.call_helper("format_float", &[end, value], Some(WORD), span)
                }
                Ready::Value(Notation::Bool, value) => self.call_helper("format_bool", &[end, value], Some(WORD), span),
                Ready::Value(Notation::Omitted, _) => continue,
            };
            end = self.code.binary(Op::Add, end, length);
        }
        self.store(BYTE, end, word(0));
        start
    }
}
