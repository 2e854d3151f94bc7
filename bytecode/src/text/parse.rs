//! Reads the declarations of the text form. Bodies and addresses in data are read in a second
//! pass, when every symbol and signature is known.

use bitflags::Flags;
use rustc_hash::FxHashMap;

use super::ParseError;
use super::lexer::{Cursor, Kind, Parsed, Token};
use super::parse_body::parse_body;
use crate::verify::{Place, VerifyError, verify_naming};
use crate::{Data, DataId, FuncId, Function, Loc, Module, Name, Operand, Position, Reg, Reloc, Signature, Space, Type};

/// Reads a module. It has yet to be verified.
pub fn parse(source: &str) -> Parsed<Module> {
    read(source).map(|parser| parser.module)
}

/// Reads a module, and shows what the verifier has against it in the text's own terms.
pub fn parse_valid(source: &str) -> Parsed<Module> {
    let Parser { module, places, reg_names, .. } = read(source)?;
    let reg_name = |function, reg| reg_names.get(&(function, reg)).map_or_else(|| reg.to_string(), ToString::to_string);
    match verify_naming(&module, &reg_name) {
        Ok(()) => Ok(module),
        Err(VerifyError { place, problem, .. }) => {
            let span = places.iter().rfind(|(known, _)| *known == place).map_or(0..0, |(_, token)| token.span());
            Err(ParseError { message: problem, span })
        }
    }
}

fn read(source: &str) -> Parsed<Parser<'_>> {
    let mut parser = Parser {
        cursor: Cursor::new(source)?,
        module: Module::default(),
        symbols: FxHashMap::default(),
        places: Vec::new(),
        reg_names: FxHashMap::default(),
    };
    let mut pending = Pending::default();
    while parser.cursor.skip_blank_lines() {
        parser.declaration(&mut pending)?;
        parser.cursor.end_line()?;
    }
    for (data, offset, ty, target) in pending.relocs {
        let target = parser.symbol(target)?;
        parser.module.data[data].relocs.push(Reloc { offset, ty, target });
    }
    for (function, params, position) in pending.bodies {
        parser.cursor.position = position;
        parse_body(&mut parser, function, &params)?;
    }
    parser.module.entry = pending.entry.map(|entry| parser.function(entry)).transpose()?;
    parser.places.extend(pending.entry.map(|entry| (Place::Entry, entry)));
    Ok(parser)
}

pub struct Parser<'a> {
    pub cursor: Cursor<'a>,
    pub module: Module,
    symbols: FxHashMap<String, Operand>,
    pub places: Vec<(Place, Token<'a>)>,
    pub reg_names: FxHashMap<(FuncId, Reg), &'a str>,
}

#[derive(Default)]
struct Pending<'a> {
    entry: Option<Token<'a>>,
    relocs: Vec<(DataId, u32, Type, Token<'a>)>,
    bodies: Vec<(FuncId, Vec<Token<'a>>, usize)>,
    names: FxHashMap<String, Name>,
}

impl<'a> Parser<'a> {
    fn declaration(&mut self, pending: &mut Pending<'a>) -> Parsed<()> {
        let keyword = self.cursor.next();
        match (keyword.text, Space::from_name(keyword.text)) {
            ("chip", _) => self.module.chip = Some(self.cursor.string()?),
            ("origin", _) => self.module.origin = Some(self.cursor.number()?),
            ("entry", _) => pending.entry = Some(self.cursor.need(Kind::Symbol, "a function's name")?),
            ("line", _) => self.position(pending)?,
            ("func", _) => self.function_head(pending)?,
            ("import", _) => {
                let name = self.define_function()?;
                let signature = signature(&mut self.cursor)?;
                let loc = self.loc()?;
                self.module.functions.push(Function { loc, ..Function::new(name, signature) });
            }
            (_, Some(space)) => self.data(space, pending)?,
            _ => {
                return keyword.error(
                    "expected `func`, `import`, `data`, `flash`, `eeprom`, `entry`, `chip`, `origin` or `line`",
                );
            }
        }
        Ok(())
    }

    fn define_function(&mut self) -> Parsed<String> {
        let id = self.module.functions.next_key();
        self.define(Operand::Func(id), Place::Function(id))
    }

    fn define(&mut self, meaning: Operand, place: Place) -> Parsed<String> {
        let token = self.cursor.need(Kind::Symbol, "a name that starts with `@`")?;
        self.places.push((place, token));
        match token.name_and_offset()? {
            (name, 0) if self.symbols.insert(name.clone(), meaning).is_none() => Ok(name),
            (_, 0) => token.error("this name is defined twice"),
            _ => token.error("a definition takes no offset"),
        }
    }

    pub fn symbol(&self, token: Token<'_>) -> Parsed<Operand> {
        let (name, offset) = token.name_and_offset()?;
        match self.symbols.get(&name) {
            Some(&Operand::Data(data, _)) => Ok(Operand::Data(data, offset)),
            Some(&function) if offset == 0 => Ok(function),
            Some(_) => token.error("a function takes no offset"),
            None => token.error("no function or data has this name"),
        }
    }

    pub fn function(&self, token: Token<'_>) -> Parsed<FuncId> {
        if let Operand::Func(function) = self.symbol(token)? {
            Ok(function)
        } else {
            token.error("expected a function")
        }
    }

    pub fn loc(&mut self) -> Parsed<Loc> {
        self.cursor.take(Kind::Loc).map_or(Ok(0), Token::integer).map(Loc)
    }

    fn flags<F: Flags>(&mut self) -> F {
        let mut flags = F::empty();
        while let Some(flag) = F::from_name(&self.cursor.peek().text.to_uppercase()) {
            flags.insert(flag);
            self.cursor.next();
        }
        flags
    }

    /// `size N align N`
    pub fn extent(&mut self) -> Parsed<(u32, u32)> {
        self.cursor.expect("size")?;
        let size = self.cursor.number()?;
        Ok((size, if self.cursor.eat("align") { self.cursor.number()? } else { 1 }))
    }

    fn data(&mut self, space: Space, pending: &mut Pending<'a>) -> Parsed<()> {
        let id = self.module.data.next_key();
        let name = self.define(Operand::Data(id, 0), Place::Data(id))?;
        let (size, align) = self.extent()?;
        let flags = self.flags();
        let bytes =
            if self.cursor.eat("=") { self.cursor.need(Kind::Text, "quoted bytes")?.bytes()? } else { Vec::new() };
        self.module.data.push(Data { space, flags, bytes, ..Data::zeroed(name, size, align) });
        while self.cursor.eat("[") {
            let offset = self.cursor.number()?;
            self.cursor.expect(":")?;
            pending.relocs.push((id, offset, ty(&mut self.cursor)?, self.cursor.need(Kind::Symbol, "a name")?));
            self.cursor.expect("]")?;
        }
        Ok(())
    }

    fn function_head(&mut self, pending: &mut Pending<'a>) -> Parsed<()> {
        let id = self.module.functions.next_key();
        let name = self.define_function()?;
        let (names, params): (Vec<_>, Vec<_>) = self.cursor.list(typed_reg)?.into_iter().unzip();
        let mut function = Function::new(name, Signature::new(params, results(&mut self.cursor)?));
        function.flags = self.flags();
        function.interrupt = self.cursor.eat("interrupt").then(|| self.cursor.string()).transpose()?;
        function.loc = self.loc()?;
        self.module.functions.push(function);
        let opening = self.cursor.peek();
        self.cursor.expect("{")?;
        pending.bodies.push((id, names, self.cursor.position));
        while self.cursor.next().text != "}" {
            if !self.cursor.skip_blank_lines() {
                return opening.error("this body has no `}`");
            }
        }
        Ok(())
    }

    fn position(&mut self, pending: &mut Pending<'a>) -> Parsed<()> {
        let number = self.cursor.need(Kind::Loc, "a position's number, as in `!1`")?;
        if number.integer::<usize>()? != self.module.lines.positions.len() + 1 {
            return number.error("positions are numbered in order, from `!1`");
        }
        self.places.push((Place::Position(self.module.lines.positions.len()), number));
        let (file, line, column) = (self.cursor.string()?, self.cursor.number()?, self.cursor.number()?);
        let (function, inlined_at) = (self.cursor.string()?, self.loc()?);
        let names = &mut self.module.lines.names;
        let [file, function] =
            [file, function].map(|name| *pending.names.entry(name).or_insert_with_key(|name| names.push(name.clone())));
        self.module.lines.push(Position { file, function, line, column, inlined_at });
        Ok(())
    }
}

fn ty(cursor: &mut Cursor<'_>) -> Parsed<Type> {
    let token = cursor.next();
    Type::from_name(token.text).map_or_else(|| token.error("expected a type: i8, i16, i32, i64, f32 or f64"), Ok)
}

/// `%name:type`
pub fn typed_reg<'a>(cursor: &mut Cursor<'a>) -> Parsed<(Token<'a>, Type)> {
    let name = cursor.need(Kind::Reg, "a register")?;
    cursor.expect(":")?;
    Ok((name, ty(cursor)?))
}

fn results(cursor: &mut Cursor<'_>) -> Parsed<Vec<Type>> {
    if cursor.eat("->") { cursor.list(ty) } else { Ok(Vec::new()) }
}

pub fn signature(cursor: &mut Cursor<'_>) -> Parsed<Signature> {
    Ok(Signature::new(cursor.list(ty)?, results(cursor)?))
}
